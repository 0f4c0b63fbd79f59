//! Safe 256-bit vectors for AVX2 and AVX-512.
//!
//! A [`Vector`] is two halves of four 32-bit lanes. The pair kernel keeps one sample in each half
//! and one letter in each lane, so nearly every operation stays inside its half. AVX-512 runs the
//! same source with a popcount instruction, ternary logic and twice the registers.

use std::arch::x86_64::*;
use std::ops::{Add, BitAnd, BitOr, BitXor, Sub};

use bytemuck::{Pod, must_cast};

/// Proof that the CPU has AVX2 at least.
pub(crate) trait Cpu: Copy + Send + Sync {
    /// Runs `work` compiled for this CPU.
    fn run<R>(self, work: impl FnOnce() -> R) -> R;

    /// The set bits in each lane.
    fn popcount(self, v: Vector) -> Vector;

    /// The set bits in each lane of `u` and `v` together.
    fn popcount_two(self, u: Vector, v: Vector) -> Vector;

    #[inline(always)]
    fn lanes(self, lanes: [u32; 8]) -> Vector {
        Vector(must_cast(lanes))
    }

    #[inline(always)]
    fn splat(self, value: u32) -> Vector {
        self.lanes([value; 8])
    }

    /// A vector of two halves of 16 bytes.
    #[inline(always)]
    fn halves<T: Pod>(self, low: T, high: T) -> Vector {
        // SAFETY: `self` proves AVX2.
        Vector(unsafe { _mm256_set_m128i(must_cast(high), must_cast(low)) })
    }
}

/// Proof of AVX2, with the bit instructions that came with it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(crate) fn new() -> Option<Self> {
        let supported = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        supported.then_some(Self(()))
    }

    /// The set bits in each byte, by looking its two nibbles up.
    #[inline(always)]
    fn popcount_bytes(self, v: Vector) -> __m256i {
        let table: [u8; 16] = [0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4];
        let (table, nibble) = (self.halves(table, table).0, self.splat(0x0f0f_0f0f));
        // SAFETY: `self` proves AVX2.
        unsafe {
            let high = Vector(_mm256_srli_epi16::<4>(v.0)) & nibble;
            let low = _mm256_shuffle_epi8(table, (v & nibble).0);
            _mm256_add_epi8(low, _mm256_shuffle_epi8(table, high.0))
        }
    }

    #[inline(always)]
    fn sum_bytes(self, bytes: __m256i) -> Vector {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let pairs = _mm256_maddubs_epi16(bytes, _mm256_set1_epi8(1));
            Vector(_mm256_madd_epi16(pairs, _mm256_set1_epi16(1)))
        }
    }
}

impl Cpu for Avx2 {
    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `new` detected these features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn popcount(self, v: Vector) -> Vector {
        self.sum_bytes(self.popcount_bytes(v))
    }

    #[inline(always)]
    fn popcount_two(self, u: Vector, v: Vector) -> Vector {
        // No byte passes 16, so adding whole lanes carries nothing between bytes.
        self.sum_bytes((Vector(self.popcount_bytes(u)) + Vector(self.popcount_bytes(v))).0)
    }
}

/// Proof of AVX-512 with VPOPCNTDQ: Ice Lake, Zen 4 and later.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx512(());

impl Avx512 {
    pub(crate) fn new() -> Option<Self> {
        let supported = Avx2::new().is_some()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vpopcntdq");
        supported.then_some(Self(()))
    }
}

impl Cpu for Avx512 {
    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        #[target_feature(enable = "avx512f,avx512vl,avx512bw,avx512dq,avx512vpopcntdq")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `new` detected these features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn popcount(self, v: Vector) -> Vector {
        // SAFETY: `self` proves AVX-512 VL and VPOPCNTDQ.
        Vector(unsafe { _mm256_popcnt_epi32(v.0) })
    }

    #[inline(always)]
    fn popcount_two(self, u: Vector, v: Vector) -> Vector {
        self.popcount(u) + self.popcount(v)
    }
}

/// Eight 32-bit lanes. Only a [`Cpu`] makes one, so holding one proves AVX2.
#[derive(Clone, Copy)]
pub(crate) struct Vector(__m256i);

macro_rules! binary {
    ($(#[$doc:meta])* $vis:vis $name:ident, $intrinsic:expr) => {
        $(#[$doc])*
        #[inline(always)]
        $vis fn $name(self, other: Self) -> Self {
            // SAFETY: a vector proves AVX2.
            Self(unsafe { $intrinsic(self.0, other.0) })
        }
    };
}

macro_rules! operator {
    ($trait:ident, $name:ident, $intrinsic:expr) => {
        impl $trait for Vector {
            type Output = Self;
            binary!($name, $intrinsic);
        }
    };
}

operator!(Add, add, _mm256_add_epi32);
operator!(Sub, sub, _mm256_sub_epi32);
operator!(BitAnd, bitand, _mm256_and_si256);
operator!(BitOr, bitor, _mm256_or_si256);
operator!(BitXor, bitxor, _mm256_xor_si256);

impl Vector {
    binary!(
        /// All ones in the lanes that are equal.
        pub(crate) equals, _mm256_cmpeq_epi32);
    binary!(
        /// The smaller of each lane, unsigned.
        pub(crate) min, _mm256_min_epu32);
    binary!(
        /// The larger of each lane, unsigned.
        pub(crate) max, _mm256_max_epu32);
    binary!(
        /// Each lane shifted left by the other's; 32 or more gives 0.
        pub(crate) shift_left, _mm256_sllv_epi32);
    binary!(
        /// Each pair of lanes, as 64 bits, shifted left; 64 or more gives 0.
        pub(crate) shift_pairs_left, _mm256_sllv_epi64);
    binary!(
        /// Each pair of lanes, as 64 bits, shifted right; 64 or more gives 0.
        pub(crate) shift_pairs_right, _mm256_srlv_epi64);
    binary!(
        /// The upper four 16-bit words of each half, interleaved with the other's.
        pub(crate) zip_high_words, _mm256_unpackhi_epi16);
    binary!(zip_low, _mm256_unpacklo_epi32);
    binary!(zip_high, _mm256_unpackhi_epi32);
    binary!(zip_low_pairs, _mm256_unpacklo_epi64);
    binary!(zip_high_pairs, _mm256_unpackhi_epi64);

    /// Each half's lanes in the order that the four 2-bit fields of `ORDER` give, lowest first.
    #[inline(always)]
    pub(crate) fn shuffle<const ORDER: i32>(self) -> Self {
        // SAFETY: a vector proves AVX2.
        Self(unsafe { _mm256_shuffle_epi32::<ORDER>(self.0) })
    }

    /// In each half, the even lanes of this vector and then those of the other.
    #[inline(always)]
    pub(crate) fn even_lanes(self, other: Self) -> Self {
        // SAFETY: a vector proves AVX2.
        let lanes = unsafe { _mm256_shuffle_ps::<0x88>(must_cast(self.0), must_cast(other.0)) };
        Self(must_cast(lanes))
    }

    /// Each half's lanes from the second on, then the first of the other's.
    #[inline(always)]
    pub(crate) fn next_lanes(self, other: Self) -> Self {
        // SAFETY: a vector proves AVX2.
        Self(unsafe { _mm256_alignr_epi8::<4>(other.0, self.0) })
    }

    /// The two halves, exchanged.
    #[inline(always)]
    pub(crate) fn swap_halves(self) -> Self {
        // SAFETY: a vector proves AVX2.
        Self(unsafe { _mm256_permute2x128_si256::<1>(self.0, self.0) })
    }

    /// Σ x and Σ x y over the four lanes of the low halves. Neither may pass 64 bits.
    #[inline(always)]
    pub(crate) fn low_sum_and_dot(self, other: Self) -> [u64; 2] {
        // SAFETY: a vector proves AVX2.
        unsafe {
            let x = _mm256_cvtepu32_epi64(_mm256_castsi256_si128(self.0));
            let y = _mm256_cvtepu32_epi64(_mm256_castsi256_si128(other.0));
            let products = _mm256_mul_epu32(x, y);
            let sums = _mm256_add_epi64(
                _mm256_unpacklo_epi64(x, products),
                _mm256_unpackhi_epi64(x, products),
            );
            must_cast(_mm_add_epi64(
                _mm256_castsi256_si128(sums),
                _mm256_extracti128_si256::<1>(sums),
            ))
        }
    }

    /// Four vectors of all-ones or zero lanes as bits: 16 for each half, 4 for each vector.
    #[inline(always)]
    pub(crate) fn mask_bits([a, b, c, d]: [Self; 4]) -> u32 {
        // SAFETY: a vector proves AVX2.
        unsafe {
            let bytes =
                _mm256_packs_epi16(_mm256_packs_epi32(a.0, b.0), _mm256_packs_epi32(c.0, d.0));
            _mm256_movemask_epi8(bytes) as u32
        }
    }

    /// The top bit of each lane, lane 0 lowest.
    #[inline(always)]
    pub(crate) fn top_bits(self) -> u32 {
        // SAFETY: a vector proves AVX2.
        unsafe { _mm256_movemask_ps(must_cast(self.0)) as u32 }
    }

    /// Transposes the 4 × 4 table in each half.
    #[inline(always)]
    pub(crate) fn transpose([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let (ab_low, cd_low) = (a.zip_low(b), c.zip_low(d));
        let (ab_high, cd_high) = (a.zip_high(b), c.zip_high(d));
        [
            ab_low.zip_low_pairs(cd_low),
            ab_low.zip_high_pairs(cd_low),
            ab_high.zip_low_pairs(cd_high),
            ab_high.zip_high_pairs(cd_high),
        ]
    }

    #[inline(always)]
    pub(crate) fn to_halves(self) -> [[u32; 4]; 2] {
        must_cast(self.0)
    }
}
