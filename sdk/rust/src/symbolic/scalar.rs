//! The number type that records what is done to it.

use super::ir::{Graph, Id, Op};
use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops;

thread_local!(static GRAPH: RefCell<Graph> = RefCell::default());

/// Runs `body` with every [`Scalar`] recording into `graph`. Calls may nest.
pub(crate) fn record<T>(graph: &mut Graph, body: impl FnOnce() -> T) -> T {
    struct Lent<'a>(&'a mut Graph);
    impl Lent<'_> {
        fn swap(&mut self) {
            GRAPH.with_borrow_mut(|current| std::mem::swap(current, self.0));
        }
    }
    impl Drop for Lent<'_> {
        fn drop(&mut self) {
            self.swap();
        }
    }
    let mut lent = Lent(graph);
    lent.swap();
    body()
}

pub(crate) fn with_graph<T>(body: impl FnOnce(&Graph) -> T) -> T {
    GRAPH.with_borrow(body)
}

/// A number at a material point. It mixes freely with `f64`, and means nothing outside the call that it was made in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scalar(pub(crate) Id, PhantomData<*const ()>);

/// The outcome of a comparison.
#[derive(Clone, Copy, Debug)]
pub struct Condition(Scalar);

impl From<f64> for Scalar {
    fn from(value: f64) -> Self {
        Self::node(|graph| graph.constant(value))
    }
}

macro_rules! operators {
    ($($Op:ident $op:ident $Assign:ident $assign:ident $node:ident,)*) => {$(
        impl<R: Into<Scalar>> ops::$Op<R> for Scalar {
            type Output = Self;
            fn $op(self, other: R) -> Self {
                self.binary(Op::$node, other.into())
            }
        }

        impl ops::$Op<Scalar> for f64 {
            type Output = Scalar;
            fn $op(self, other: Scalar) -> Scalar {
                Scalar::from(self).binary(Op::$node, other)
            }
        }

        impl<R: Into<Scalar>> ops::$Assign<R> for Scalar {
            fn $assign(&mut self, other: R) {
                *self = self.binary(Op::$node, other.into());
            }
        }
    )*};
}

operators! {
    Add add AddAssign add_assign Add,
    Sub sub SubAssign sub_assign Subtract,
    Mul mul MulAssign mul_assign Multiply,
    Div div DivAssign div_assign Divide,
}

impl ops::Neg for Scalar {
    type Output = Self;
    fn neg(self) -> Self {
        Self::node(|graph| graph.neg(self.0))
    }
}

impl std::iter::Sum for Scalar {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), |sum, term| sum + term)
    }
}

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident $op:ident,)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(self) -> Self {
            Self::node(|graph| graph.apply(Op::$op, &[self.0]))
        }
    )*};
}

impl Scalar {
    pub(crate) fn node(make: impl FnOnce(&Graph) -> Id) -> Self {
        Self(with_graph(make), PhantomData)
    }

    fn binary(self, op: Op, other: Self) -> Self {
        Self::node(|graph| graph.apply(op, &[self.0, other.0]))
    }

    functions! {
        abs Abs, sqrt Sqrt, exp Exp, ln Ln, sin Sin, cos Cos, tan Tan, asin Asin, acos Acos, atan Atan,
        sinh Sinh, cosh Cosh, tanh Tanh, erf Erf,
        /// x/(e^x - 1), which is 1 at x = 0.
        exprelr Exprelr,
    }

    #[must_use]
    pub fn powi(self, exponent: i32) -> Self {
        self.binary(Op::Power, f64::from(exponent).into())
    }

    /// A power of a positive number.
    #[must_use]
    pub fn powf(self, exponent: impl Into<Self>) -> Self {
        (self.ln() * exponent).exp()
    }

    #[must_use]
    pub fn min(self, other: impl Into<Self>) -> Self {
        self.binary(Op::Min, other.into())
    }

    #[must_use]
    pub fn max(self, other: impl Into<Self>) -> Self {
        self.binary(Op::Max, other.into())
    }

    pub fn lt(self, other: impl Into<Self>) -> Condition {
        Condition(self.binary(Op::Less, other.into()))
    }

    pub fn gt(self, other: impl Into<Self>) -> Condition {
        other.into().lt(self)
    }

    /// Its value, if that is the same at every point and time.
    pub fn constant(self) -> Option<f64> {
        with_graph(|graph| graph.value(self.0))
    }
}

impl Condition {
    /// `yes` where the comparison held, and `no` elsewhere. Both are always computed, and both need finite derivatives.
    pub fn select(self, yes: impl Into<Scalar>, no: impl Into<Scalar>) -> Scalar {
        let (yes, no) = (yes.into(), no.into());
        Scalar::node(|graph| graph.select(self.0.0, yes.0, no.0))
    }
}
