//! Parses statements and expressions.

use super::lexer::Kind;
use super::parser::Parser;
use super::syntax::*;
use super::unsupported;

/// Binary operators, from the loosest to the tightest. `^` is apart, since it binds tighter than a sign on its left.
const PRECEDENCE: [&[&str]; 5] = [&["||"], &["&&"], &["<", "<=", ">", ">=", "==", "!="], &["+", "-"], &["*", "/"]];

impl Parser<'_> {
    pub(super) fn body(&mut self) -> Checked<Vec<Statement>> {
        let mut statements = Vec::new();
        self.nested(|parser| {
            parser.braced(|parser| {
                if parser.eat("TABLE") {
                    return parser.table();
                }
                statements.push(parser.statement()?);
                Ok(())
            })
        })?;
        Ok(statements)
    }

    /// A table only trades accuracy for speed, so it is read and the block is evaluated exactly.
    fn table(&mut self) -> Checked<()> {
        if !["DEPEND", "FROM"].contains(&self.peek().text) {
            self.names()?;
        }
        if self.eat("DEPEND") {
            self.names()?;
        }
        ["FROM", "TO", "WITH"].into_iter().try_for_each(|word| self.after(word).map(drop))
    }

    fn after(&mut self, word: &str) -> Checked<Expression> {
        self.expect(word)?;
        self.expression()
    }

    fn bracketed(&mut self) -> Checked<Expression> {
        let inner = self.after("(")?;
        self.expect(")").map(|()| inner)
    }

    fn statement(&mut self) -> Checked<Statement> {
        let first = self.peek();
        let action = if first.kind == Kind::Return {
            self.take();
            Action::Return
        } else if first.text == "{" {
            Action::Scope(self.body()?)
        } else if self.eat("LOCAL") {
            Action::Local(self.locals()?)
        } else if self.eat("if") || self.eat("IF") {
            self.conditional()?
        } else if self.eat("while") || self.eat("WHILE") {
            Action::While(self.bracketed()?, self.body()?)
        } else if self.eat("FROM") {
            let (counter, first, last) = (self.name()?, self.after("=")?, self.after("TO")?);
            let stride = if self.eat("BY") { self.expression()? } else { Expression::Number(1.0) };
            Action::From { counter, first, last, stride, body: self.body()? }
        } else if self.eat("SOLVE") {
            let (block, steady) = (self.name()?, self.eat("STEADYSTATE"));
            let method = if steady || self.eat("METHOD") { Some(self.name()?) } else { None };
            Action::Solve(Solve { block, method, steady })
        } else if self.eat("CONSERVE") {
            Action::Conserve(self.species()?, self.after("=")?)
        } else if self.eat("COMPARTMENT") {
            self.compartment()?
        } else if self.eat("~") {
            if self.starts_reaction() {
                self.reaction()?
            } else {
                Action::Equation(self.expression()?, self.after("=")?)
            }
        } else if first.text == "INITIAL" && self.in_receive {
            self.take();
            Action::Initial(self.body()?)
        } else if first.kind != Kind::Word {
            return self.unexpected("a statement");
        } else if self.eat("state_discontinuity") {
            self.expect("(")?;
            let name = self.target()?;
            let assignment = Action::Assign(self.place(name)?, self.after(",")?);
            self.expect(")").map(|()| assignment)?
        } else if self.ahead(1).text == "(" {
            Action::Evaluate(self.operand()?)
        } else {
            self.assignment()?
        };
        Ok(Statement { line: first.line, action })
    }

    fn target(&mut self) -> Checked<Name> {
        let name = self.name()?;
        self.targets.insert(name.text.clone());
        Ok(name)
    }

    fn assignment(&mut self) -> Checked<Action> {
        let name = self.target()?;
        // NEURON writes the rate of an element as `y'[i]`.
        let mut primes = usize::from(self.eat("'"));
        let place = self.place(name)?;
        while self.eat("'") {
            primes += 1;
        }
        match primes {
            0 => Ok(Action::Assign(place, self.after("=")?)),
            1 => Ok(Action::Rate(place, self.after("=")?)),
            _ => refuse(place.name.line, "a second derivative is not supported: add a STATE for the first derivative"),
        }
    }

    fn conditional(&mut self) -> Checked<Action> {
        let (condition, then) = (self.bracketed()?, self.body()?);
        let mut otherwise = Vec::new();
        if self.eat("else") || self.eat("ELSE") {
            let chained = ["if", "IF"].contains(&self.peek().text);
            otherwise = if chained { vec![self.nested(Self::statement)?] } else { self.body()? };
        }
        Ok(Action::If(condition, then, otherwise))
    }

    fn compartment(&mut self) -> Checked<Action> {
        let mut counter = None;
        if self.ahead(1).text == "," {
            counter = Some(self.name()?);
            self.take();
        }
        let volume = self.expression()?;
        let mut species = Vec::new();
        self.braced(|parser| {
            species.push(parser.name()?);
            parser.eat(",");
            Ok(())
        })?;
        Ok(Action::Compartment { counter, volume, species })
    }

    /// Whether an arrow comes before the next `=`.
    fn starts_reaction(&self) -> bool {
        let decisive = ["<->", "<<", "->", "=", "}", ""];
        let sign = (0..).map(|count| self.ahead(count).text).find(|text| decisive.contains(text));
        matches!(sign, Some("<->" | "<<" | "->"))
    }

    fn reaction(&mut self) -> Checked<Action> {
        let mut left = self.species()?;
        let line = self.peek().line;
        if self.eat("->") {
            return refuse(
                line,
                "`->` is not supported: write `~ A <-> B (rate, 0)`, or `~ A << (-rate * A)` for a sink",
            );
        }
        if self.eat("<<") {
            if left.len() > 1 || left[0].count != 1.0 {
                return refuse(line, "`<<` takes one state on its left: give each its own line");
            }
            return Ok(Action::Inflow(left.remove(0).place, self.expression()?));
        }
        self.expect("<->")?;
        let (right, forward, backward) = (self.species()?, self.after("(")?, self.after(",")?);
        self.expect(")")?;
        Ok(Action::Reaction { left, right, forward, backward })
    }

    fn species(&mut self) -> Checked<Vec<Species>> {
        self.separated("+", |parser| {
            let mut count = 1.0;
            if let Kind::Number(value) = parser.peek().kind {
                count = value;
                parser.take();
                parser.eat("*");
            }
            let name = parser.name()?;
            Ok(Species { count, place: parser.place(name)? })
        })
    }

    fn place(&mut self, name: Name) -> Checked<Place> {
        let mut index = None;
        if self.eat("[") {
            index = Some(Box::new(self.expression()?));
            self.expect("]")?;
        }
        Ok(Place { name, index })
    }

    fn expression(&mut self) -> Checked<Expression> {
        self.nested(|parser| parser.chain(0))
    }

    fn chain(&mut self, level: usize) -> Checked<Expression> {
        let Some(operators) = PRECEDENCE.get(level) else { return self.signed() };
        let first = self.chain(level + 1)?;
        let mut rest = Vec::new();
        while let Some(&operator) = operators.iter().find(|operator| self.eat(operator)) {
            rest.push((operator, self.chain(level + 1)?));
        }
        Ok(if rest.is_empty() { first } else { Expression::Chain(Box::new(first), rest) })
    }

    fn signed(&mut self) -> Checked<Expression> {
        if self.eat("-") {
            return Ok(Expression::Negate(Box::new(self.nested(Self::signed)?)));
        }
        if self.eat("!") {
            return Ok(Expression::Not(Box::new(self.nested(Self::signed)?)));
        }
        self.eat("+");
        let base = self.operand()?;
        if !self.eat("^") {
            return Ok(base);
        }
        Ok(Expression::Chain(Box::new(base), vec![("^", self.nested(Self::signed)?)]))
    }

    fn operand(&mut self) -> Checked<Expression> {
        let token = self.peek();
        match (token.kind, self.defines.get(token.text)) {
            (Kind::Number(value), _) | (_, Some(&value)) => {
                self.take();
                self.unit().map(|_| Expression::Number(value))
            }
            (Kind::Word, _) => {
                let name = self.name()?;
                if !self.eat("(") {
                    return Ok(Expression::Read(self.place(name)?));
                }
                match unsupported::check(&name.text, name.line) {
                    Err(refusal) if !self.defines_block(&name.text) => return Err(refusal),
                    _ => {}
                }
                let arguments =
                    if self.peek().text == ")" { Vec::new() } else { self.separated(",", Self::expression)? };
                self.expect(")").map(|()| Expression::Call(name, arguments))
            }
            _ if token.text == "(" => self.bracketed(),
            _ => self.unexpected("a number, a name or `(`"),
        }
    }
}
