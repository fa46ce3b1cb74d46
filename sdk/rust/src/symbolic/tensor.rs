//! Vectors and tensors of three dimensions.

use super::Scalar;
use std::array::from_fn;
use std::ops;

#[derive(Clone, Copy, Debug)]
pub struct Vector(pub [Scalar; 3]);

/// A 3 x 3 tensor, by rows.
#[derive(Clone, Copy, Debug)]
pub struct Tensor(pub [[Scalar; 3]; 3]);

impl Vector {
    pub fn from_fn(entry: impl FnMut(usize) -> Scalar) -> Self {
        Self(from_fn(entry))
    }

    pub fn dot(self, other: Self) -> Scalar {
        (0..3).map(|i| self.0[i] * other.0[i]).sum()
    }

    #[must_use]
    pub fn unit(self) -> Self {
        self * (1.0 / self.dot(self).sqrt())
    }
}

impl Tensor {
    pub fn from_fn(mut entry: impl FnMut(usize, usize) -> Scalar) -> Self {
        Self(from_fn(|i| from_fn(|j| entry(i, j))))
    }

    pub fn identity() -> Self {
        Self::from_fn(|i, j| f64::from(i == j).into())
    }

    #[must_use]
    pub fn transposed(self) -> Self {
        Self::from_fn(|i, j| self.0[j][i])
    }

    #[must_use]
    pub fn symmetric(self) -> Self {
        Self::from_fn(|i, j| if i == j { self.0[i][i] } else { 0.5 * (self.0[i][j] + self.0[j][i]) })
    }

    /// The part with no trace.
    #[must_use]
    pub fn deviator(self) -> Self {
        self - Self::identity() * (self.trace() * (1.0 / 3.0))
    }

    pub fn trace(self) -> Scalar {
        (0..3).map(|i| self.0[i][i]).sum()
    }

    /// A : B, the sum of the products of like entries.
    pub fn contract(self, other: Self) -> Scalar {
        (0..3).map(|i| Vector(self.0[i]).dot(Vector(other.0[i]))).sum()
    }

    /// The determinant times the transposed inverse.
    #[must_use]
    pub fn cofactor(self) -> Self {
        let at = |i: usize, j: usize| self.0[i % 3][j % 3];
        Self::from_fn(|i, j| at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1))
    }

    pub fn determinant(self) -> Scalar {
        Vector(self.0[0]).dot(Vector(self.cofactor().0[0]))
    }

    #[must_use]
    pub fn inverse(self) -> Self {
        self.cofactor().transposed() * (1.0 / self.determinant())
    }

    /// The sum of the products of pairs of eigenvalues.
    pub fn second_invariant(self) -> Scalar {
        self.cofactor().trace()
    }
}

macro_rules! termwise {
    ($($Op:ident $op:ident,)*) => {$(
        impl ops::$Op for Vector {
            type Output = Self;
            fn $op(self, other: Self) -> Self {
                Self::from_fn(|i| self.0[i].$op(other.0[i]))
            }
        }

        impl ops::$Op for Tensor {
            type Output = Self;
            fn $op(self, other: Self) -> Self {
                Self::from_fn(|i, j| self.0[i][j].$op(other.0[i][j]))
            }
        }
    )*};
}

termwise! { Add add, Sub sub, }

impl<R: Into<Scalar>> ops::Mul<R> for Vector {
    type Output = Self;
    fn mul(self, factor: R) -> Self {
        let factor = factor.into();
        Self(self.0.map(|entry| entry * factor))
    }
}

impl<R: Into<Scalar>> ops::Mul<R> for Tensor {
    type Output = Self;
    fn mul(self, factor: R) -> Self {
        let factor = factor.into();
        Self(self.0.map(|row| (Vector(row) * factor).0))
    }
}

impl ops::Mul<Vector> for Tensor {
    type Output = Vector;
    fn mul(self, vector: Vector) -> Vector {
        Vector(self.0.map(|row| Vector(row).dot(vector)))
    }
}

impl ops::Mul for Tensor {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self(self.0.map(|row| (other.transposed() * Vector(row)).0))
    }
}
