//! The one dispatch from a precision chosen at run time to code that is generic over the number type.

/// Something that holds numbers, in either precision.
pub(crate) enum ByPrecision<Double, Single> {
    F64(Double),
    F32(Single),
}

/// Evaluates `$make` in a `Precision`.
macro_rules! with_precision {
    ($precision:expr, $make:expr) => {
        match $precision {
            $crate::Precision::F64 => $crate::backend::ByPrecision::F64($make),
            $crate::Precision::F32 => $crate::backend::ByPrecision::F32($make),
        }
    };
}

/// Evaluates `$work` with `$number` standing for the type of a `Precision`.
macro_rules! for_precision {
    ($precision:expr, $number:ident => $work:expr) => {
        match $precision {
            $crate::Precision::F64 => {
                type $number = f64;
                $work
            }
            $crate::Precision::F32 => {
                type $number = f32;
                $work
            }
        }
    };
}

/// Evaluates `$work` with `$inner` bound to what a `ByPrecision` holds.
macro_rules! in_precision {
    ($value:expr, $inner:pat => $work:expr) => {
        match $value {
            $crate::backend::ByPrecision::F64($inner) => $work,
            $crate::backend::ByPrecision::F32($inner) => $work,
        }
    };
}

pub(crate) use {for_precision, in_precision, with_precision};
