//! The parser's cursor, and the top level of a file: declarations and the heads of blocks.

use super::lexer::{self, Kind, Token};
use super::syntax::*;
use super::unsupported;
use std::collections::{HashMap, HashSet};

const LONGEST_ARRAY: f64 = 1000.0;
const DEEPEST_NESTING: usize = 64;
const BLOCKS: [&str; 14] = [
    "NEURON",
    "UNITS",
    "CONSTANT",
    "PARAMETER",
    "ASSIGNED",
    "STATE",
    "INITIAL",
    "BREAKPOINT",
    "NET_RECEIVE",
    "PROCEDURE",
    "FUNCTION",
    "DERIVATIVE",
    "KINETIC",
    "LINEAR",
];

pub struct Parser<'a> {
    source: &'a str,
    tokens: Vec<Token<'a>>,
    position: usize,
    depth: usize,
    pub(super) defines: HashMap<String, f64>,
    pub(super) targets: HashSet<String>,
    pub(super) in_receive: bool,
}

pub fn parse(source: &str) -> Checked<File> {
    let tokens = lexer::tokens(source)?;
    let mut parser = Parser {
        source,
        tokens,
        position: 0,
        depth: 0,
        defines: HashMap::new(),
        targets: HashSet::new(),
        in_receive: false,
    };
    if parser.peek().kind == Kind::End {
        return refuse(1, "the file holds no NMODL: it needs at least a NEURON block");
    }
    let mut file = File::default();
    while parser.peek().kind != Kind::End {
        parser.top_level(&mut file)?;
    }
    Ok(File { targets: parser.targets, ..file })
}

impl<'a> Parser<'a> {
    pub(super) fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub(super) fn ahead(&self, count: usize) -> Token<'a> {
        self.tokens[(self.position + count).min(self.tokens.len() - 1)]
    }

    pub(super) fn take(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += 1;
        token
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().text == text;
        self.position += usize::from(found);
        found
    }

    pub(super) fn expect(&mut self, text: &str) -> Checked<()> {
        if self.eat(text) { Ok(()) } else { self.unexpected(&format!("`{text}`")) }
    }

    pub(super) fn unexpected<T>(&self, wanted: &str) -> Checked<T> {
        let token = self.peek();
        token.check_supported()?;
        let found = match token.kind {
            Kind::End => "the end of the file".into(),
            _ if token.text == "," && matches!(self.ahead(1).kind, Kind::Number(_)) => {
                "`,`; a number takes a decimal point, not a comma".into()
            }
            _ if BLOCKS.contains(&token.text) => format!("`{}`; is a `}}` missing before it?", token.text),
            _ => format!("`{}`", token.text.escape_debug()),
        };
        refuse(token.line, format!("expected {wanted}, but found {found}"))
    }

    /// Whether the file has its own function of this name, which then hides NEURON's.
    pub(super) fn defines_block(&self, name: &str) -> bool {
        self.tokens.windows(2).any(|pair| pair[1].text == name && ["FUNCTION", "PROCEDURE"].contains(&pair[0].text))
    }

    /// Parses something that can contain itself.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.depth == DEEPEST_NESTING {
            return refuse(self.peek().line, format!("this nests more than {DEEPEST_NESTING} deep: split it up"));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub(super) fn name(&mut self) -> Checked<Name> {
        let token = self.peek();
        if token.kind != Kind::Word || unsupported::is_keyword(token.text) || BLOCKS.contains(&token.text) {
            return self.unexpected("a name");
        }
        self.take();
        Ok(Name { text: token.text.into(), line: token.line })
    }

    pub(super) fn separated<T>(&mut self, by: &str, item: impl Fn(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(by) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub(super) fn names(&mut self) -> Checked<Vec<Name>> {
        self.separated(",", Self::name)
    }

    fn signed_number(&mut self) -> Checked<f64> {
        let sign = if !self.eat("+") && self.eat("-") { -1.0 } else { 1.0 };
        let value = match (self.peek().kind, self.defines.get(self.peek().text)) {
            (Kind::Number(value), _) | (_, Some(&value)) => value,
            _ => return self.unexpected("a number"),
        };
        self.take();
        Ok(sign * value)
    }

    /// The text of a unit in brackets, or nothing if none follows.
    pub(super) fn unit(&mut self) -> Checked<String> {
        let open = self.peek();
        if !self.eat("(") {
            return Ok(String::new());
        }
        let mut depth = 1;
        loop {
            let token = self.take();
            depth += i32::from(token.text == "(") - i32::from(token.text == ")");
            if depth == 0 {
                return Ok(self.source[open.offset + 1..token.offset].trim().into());
            }
            if token.kind == Kind::End || token.text == "}" {
                return refuse(open.line, "this unit never ends: add `)`");
            }
        }
    }

    fn top_level(&mut self, file: &mut File) -> Checked<()> {
        let Token { text: keyword, line, .. } = self.peek();
        if !BLOCKS.contains(&keyword) && !["DEFINE", "LOCAL", "INDEPENDENT"].contains(&keyword) {
            return self.unexpected("a block such as NEURON, PARAMETER or BREAKPOINT");
        }
        self.take();
        self.in_receive = keyword == "NET_RECEIVE";
        match keyword {
            "DEFINE" => {
                let (name, value) = (self.name()?, self.signed_number()?);
                self.defines.insert(name.text, value);
            }
            "LOCAL" => file.declarations.extend(self.locals()?),
            "INDEPENDENT" => self.braced(Self::independent)?,
            "NEURON" => self.braced(|parser| parser.interface(file))?,
            "UNITS" => self.braced(|parser| parser.unit_definition(file))?,
            "CONSTANT" => self.braced(|parser| parser.declaration(Section::Constant, file))?,
            "PARAMETER" => self.braced(|parser| parser.declaration(Section::Parameter, file))?,
            "ASSIGNED" => self.braced(|parser| parser.declaration(Section::Assigned, file))?,
            "STATE" => self.braced(|parser| parser.declaration(Section::State, file))?,
            "INITIAL" => file.initial.push(Statement { line, action: Action::Scope(self.body()?) }),
            "BREAKPOINT" if file.breakpoint.is_empty() => file.breakpoint = self.body()?,
            "NET_RECEIVE" if file.receive.is_none() => {
                file.receive = Some(self.block(BlockKind::Receive, Name { text: keyword.into(), line })?);
            }
            "BREAKPOINT" | "NET_RECEIVE" => return refuse(line, format!("a second {keyword} block: merge the two")),
            _ => {
                let kind = match keyword {
                    "PROCEDURE" => BlockKind::Procedure,
                    "FUNCTION" => BlockKind::Function,
                    "DERIVATIVE" => BlockKind::Derivative,
                    "KINETIC" => BlockKind::Kinetic,
                    _ => BlockKind::Linear,
                };
                let name = self.name()?;
                if file.blocks.iter().any(|block| block.name.text == name.text) {
                    return refuse(line, format!("a second block named `{}`: rename one", name.text));
                }
                file.blocks.push(self.block(kind, name)?);
            }
        }
        Ok(())
    }

    pub(super) fn braced(&mut self, mut item: impl FnMut(&mut Self) -> Checked<()>) -> Checked<()> {
        let line = self.peek().line;
        self.expect("{")?;
        while !self.eat("}") {
            if self.peek().kind == Kind::End {
                return refuse(line, "this block never ends: add `}`");
            }
            item(self)?;
        }
        Ok(())
    }

    fn block(&mut self, kind: BlockKind, name: Name) -> Checked<Block> {
        let mut arguments = Vec::new();
        if self.eat("(") && !self.eat(")") {
            arguments = self.separated(",", |parser| {
                let name = parser.name()?;
                parser.unit().map(|_| name)
            })?;
            self.expect(")")?;
        }
        self.unit()?;
        let unknowns = if kind == BlockKind::Linear && self.eat("SOLVEFOR") { self.names()? } else { Vec::new() };
        self.targets.extend(unknowns.iter().map(|unknown| unknown.text.clone()));
        Ok(Block { kind, name, arguments, unknowns, body: self.body()? })
    }

    fn independent(&mut self) -> Checked<()> {
        self.name()?;
        for word in ["FROM", "TO", "WITH"] {
            self.expect(word)?;
            self.signed_number()?;
        }
        self.unit().map(drop)
    }

    fn interface(&mut self, file: &mut File) -> Checked<()> {
        let point = self.peek().text == "POINT_PROCESS";
        if self.eat("SUFFIX") || self.eat("POINT_PROCESS") {
            (file.name, file.point) = (Some(self.name()?), point);
        } else if self.eat("USEION") {
            let ion = self.name()?;
            let reads = if self.eat("READ") { self.names()? } else { Vec::new() };
            let writes = if self.eat("WRITE") { self.names()? } else { Vec::new() };
            let valence = if self.eat("VALENCE") { Some(self.signed_number()?) } else { None };
            file.ions.push(IonUse { ion, reads, writes, valence });
        } else if self.eat("NONSPECIFIC_CURRENT") {
            file.nonspecific_currents.extend(self.names()?);
        } else if self.eat("ELECTRODE_CURRENT") {
            file.electrode_currents.extend(self.names()?);
        } else if self.eat("RANGE") || self.eat("GLOBAL") {
            file.exposed.extend(self.names()?);
        } else if !self.eat("THREADSAFE") {
            return self.unexpected("SUFFIX, POINT_PROCESS, USEION, NONSPECIFIC_CURRENT, RANGE or GLOBAL");
        }
        Ok(())
    }

    fn unit_definition(&mut self, file: &mut File) -> Checked<()> {
        if self.peek().text == "(" {
            let name = self.unit()?;
            self.expect("=")?;
            file.unit_names.push((name, self.unit()?));
            return Ok(());
        }
        let name = self.name()?;
        self.expect("=")?;
        if self.peek().text == "(" {
            let quantity = self.unit()?;
            self.eat("->");
            file.unit_constants.push(UnitConstant { name, quantity, unit: self.unit()? });
        } else {
            let (value, unit) = (Some(self.signed_number()?), self.unit()?);
            file.declarations.push(Declaration { value, unit, ..Declaration::bare(name, Section::Constant) });
        }
        Ok(())
    }

    pub(super) fn locals(&mut self) -> Checked<Vec<Declaration>> {
        self.separated(",", |parser| parser.name_and_length(Section::Local))
    }

    fn name_and_length(&mut self, section: Section) -> Checked<Declaration> {
        let mut declaration = Declaration::bare(self.name()?, section);
        if self.eat("[") {
            let length = self.signed_number()?;
            if length.fract() != 0.0 || !(1.0..=LONGEST_ARRAY).contains(&length) {
                let message = format!("an array's length must be a whole number from 1 to {LONGEST_ARRAY}");
                return refuse(declaration.name.line, message);
            }
            declaration.length = Some(length as usize);
            self.expect("]")?;
        }
        Ok(declaration)
    }

    fn declaration(&mut self, section: Section, file: &mut File) -> Checked<()> {
        let mut declaration = self.name_and_length(section)?;
        if matches!(section, Section::Constant | Section::Parameter) && self.eat("=") {
            declaration.value = Some(self.signed_number()?);
        }
        loop {
            if self.peek().text == "(" {
                declaration.unit = self.unit()?;
            } else if self.eat("FROM") {
                self.signed_number()?;
                self.expect("TO")?;
                self.signed_number()?;
            } else if self.eat("<") {
                let low = self.signed_number()?;
                if self.eat(",") {
                    declaration.limits = Some((low, self.signed_number()?));
                }
                self.expect(">")?;
            } else {
                file.declarations.push(declaration);
                return Ok(());
            }
        }
    }
}
