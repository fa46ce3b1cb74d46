//! What a file says, before any name is looked up.

use std::collections::HashSet;

/// A fault of the file, or a warning about it.
#[derive(Debug, PartialEq)]
pub struct Remark {
    pub line: usize,
    pub message: String,
}

pub type Checked<T> = Result<T, Remark>;

pub fn refuse<T>(line: usize, message: impl Into<String>) -> Checked<T> {
    Err(Remark { line, message: message.into() })
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub line: usize,
}

#[derive(Default)]
pub struct File {
    /// From `SUFFIX` or `POINT_PROCESS`.
    pub name: Option<Name>,
    pub point: bool,
    pub ions: Vec<IonUse>,
    pub nonspecific_currents: Vec<Name>,
    pub electrode_currents: Vec<Name>,
    /// The names after `RANGE` and `GLOBAL`.
    pub exposed: Vec<Name>,
    /// `(name) = (meaning)` in `UNITS`.
    pub unit_names: Vec<(String, String)>,
    pub unit_constants: Vec<UnitConstant>,
    pub declarations: Vec<Declaration>,
    pub initial: Vec<Statement>,
    pub breakpoint: Vec<Statement>,
    pub receive: Option<Block>,
    pub blocks: Vec<Block>,
    /// Every name that some statement assigns to, be it local or not.
    pub targets: HashSet<String>,
}

pub struct IonUse {
    pub ion: Name,
    pub reads: Vec<Name>,
    pub writes: Vec<Name>,
    pub valence: Option<f64>,
}

/// `name = (quantity) (unit)` in `UNITS`.
pub struct UnitConstant {
    pub name: Name,
    pub quantity: String,
    pub unit: String,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Section {
    Constant,
    Parameter,
    Assigned,
    State,
    Local,
}

#[derive(Clone)]
pub struct Declaration {
    pub name: Name,
    pub section: Section,
    /// The length of an array.
    pub length: Option<usize>,
    pub value: Option<f64>,
    pub unit: String,
    pub limits: Option<(f64, f64)>,
}

impl Declaration {
    pub fn bare(name: Name, section: Section) -> Self {
        Declaration { name, section, length: None, value: None, unit: String::new(), limits: None }
    }
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum BlockKind {
    Procedure,
    Function,
    Derivative,
    Kinetic,
    Linear,
    Receive,
}

pub struct Block {
    pub kind: BlockKind,
    pub name: Name,
    pub arguments: Vec<Name>,
    /// The names after `SOLVEFOR`.
    pub unknowns: Vec<Name>,
    pub body: Vec<Statement>,
}

pub struct Statement {
    pub line: usize,
    pub action: Action,
}

pub enum Action {
    Local(Vec<Declaration>),
    Assign(Place, Expression),
    /// `y' = ...`
    Rate(Place, Expression),
    Evaluate(Expression),
    If(Expression, Vec<Statement>, Vec<Statement>),
    While(Expression, Vec<Statement>),
    From {
        counter: Name,
        first: Expression,
        last: Expression,
        stride: Expression,
        body: Vec<Statement>,
    },
    Scope(Vec<Statement>),
    Solve(Solve),
    Reaction {
        left: Vec<Species>,
        right: Vec<Species>,
        forward: Expression,
        backward: Expression,
    },
    /// `~ y << (flux)`
    Inflow(Place, Expression),
    Conserve(Vec<Species>, Expression),
    Compartment {
        counter: Option<Name>,
        volume: Expression,
        species: Vec<Name>,
    },
    /// `~ left = right`
    Equation(Expression, Expression),
    /// `INITIAL` inside `NET_RECEIVE`.
    Initial(Vec<Statement>),
    /// `VERBATIM return 0; ENDVERBATIM`
    Return,
}

pub struct Solve {
    pub block: Name,
    pub method: Option<Name>,
    pub steady: bool,
}

pub struct Species {
    pub count: f64,
    pub place: Place,
}

/// A variable, or an element of an array.
pub struct Place {
    pub name: Name,
    pub index: Option<Box<Expression>>,
}

pub enum Expression {
    Number(f64),
    Read(Place),
    Call(Name, Vec<Expression>),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    /// Operators of one precedence, applied from the left. A list, so that a long sum does not nest.
    Chain(Box<Expression>, Vec<(&'static str, Expression)>),
}
