//! Help for the names that other languages define. A name with a similar spelling would compute something else.

/// The functions of C's `math.h` from one `double` to another that are not built in.
const UNARY_C_FUNCTIONS: [&str; 17] = [
    "acos", "acosh", "asin", "asinh", "atan", "atanh", "cbrt", "cosh", "erf", "erfc", "exp2",
    "expm1", "lgamma", "log1p", "sinh", "tanh", "tgamma",
];
const BINARY_C_FUNCTIONS: [&str; 5] = ["copysign", "fdim", "fmod", "hypot", "remainder"];

pub(super) fn get_function_help(name: &str) -> Option<String> {
    let declare =
        |parameters| format!("declare the C library's: `extern fun {name}({parameters}) : float`");
    let help = match name {
        "int" | "nat" | "trunc" => "`floor(x)` and `round(x)` make a whole number of a float",
        "ceil" => "`-floor(-x)` rounds up",
        "pow" => "a power is written `a ^ b`",
        "len" | "size" => "the size of a table is `length(t)`",
        "isnan" | "is_nan" => "`x <> x` holds only if `x` is not a number",
        _ if UNARY_C_FUNCTIONS.contains(&name) => return Some(declare("x:float")),
        _ if BINARY_C_FUNCTIONS.contains(&name) => return Some(declare("x:float, y:float")),
        _ => return None,
    };
    Some(help.to_owned())
}

pub(super) fn get_value_help(name: &str) -> Option<&'static str> {
    match name.to_lowercase().as_str() {
        "inf" | "infinity" => Some("infinity is `1.0/0.0`"),
        "nan" => Some("a float that is not a number is `0.0/0.0`"),
        _ => None,
    }
}
