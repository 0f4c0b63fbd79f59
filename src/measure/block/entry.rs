//! The entries of a matrix of whole numbers.

use bytemuck::Pod;

use crate::phrases::Steps;

/// Its arithmetic wraps, so only the finished sums must fit.
pub(super) trait Entry: Pod + From<i32> + PartialEq {
    fn plus(self, other: Self) -> Self;
    fn times(self, by: i32) -> Self;
    /// Its low 32 bits, of which vector code can take products.
    fn low(self) -> i32;
}

macro_rules! entry {
    ($type:ty) => {
        impl Entry for $type {
            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn times(self, by: i32) -> Self {
                self.wrapping_mul(by.into())
            }

            #[inline(always)]
            fn low(self) -> i32 {
                self as i32
            }
        }
    };
}

entry!(i64);
entry!(i128);

/// Adds `factor` times each of the `columns` to its place in `sums`.
#[inline(always)]
pub(super) fn add_row<T: Entry>(sums: &mut [T], factor: T, columns: &Steps) {
    for column in columns {
        let sum = &mut sums[column.at as usize];
        *sum = sum.plus(factor.times(column.by));
    }
}
