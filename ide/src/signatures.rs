//! How functions, constants and tables are shown, the built-in ones too.

use tstc_frontend::syntax::{Constant, Definition, DefinitionKind, IndexParameter, Sort};

/// How many elements of a table are shown.
const ELEMENTS_SHOWN: usize = 8;

pub(crate) struct BuiltIn {
    pub signature: &'static str,
    pub meaning: &'static str,
}

impl BuiltIn {
    pub fn name(&self) -> &'static str {
        self.signature.split([' ', '(']).nth(1).unwrap_or_default()
    }

    pub fn is_function(&self) -> bool {
        self.signature.starts_with("fun")
    }
}

const fn built_in(signature: &'static str, meaning: &'static str) -> BuiltIn {
    BuiltIn { signature, meaning }
}

pub(crate) static BUILT_INS: [BuiltIn; 20] = [
    built_in("fun min(a, b)", "The lesser of two whole numbers, or of two floats."),
    built_in("fun max(a, b)", "The greater of two whole numbers, or of two floats."),
    built_in("fun abs(a)", "A whole number or a float, without its sign."),
    built_in("fun log(n:int) : nat", "The least `k` with `2^k >= n`."),
    built_in("fun length(t) : nat", "The number of elements in the table `t`."),
    built_in("fun float(n:int) : float", "The float that is nearest to `n`."),
    built_in("fun floor(x:float) : int", "The greatest whole number that is at most `x`."),
    built_in("fun round(x:float) : int", "The nearest whole number. Halves go away from zero."),
    built_in("fun sqrt(x:float) : float", "The square root."),
    built_in("fun exp(x:float) : float", "Euler's number to the power of `x`."),
    built_in("fun ln(x:float) : float", "The natural logarithm."),
    built_in("fun log2(x:float) : float", "The logarithm to base 2."),
    built_in("fun log10(x:float) : float", "The logarithm to base 10."),
    built_in("fun sin(x:float) : float", "The sine of an angle in radians."),
    built_in("fun cos(x:float) : float", "The cosine of an angle in radians."),
    built_in("fun tan(x:float) : float", "The tangent of an angle in radians."),
    built_in("fun atan2(y:float, x:float) : float", "The angle of the point `(x, y)`, in radians."),
    built_in("const pi : float", "Half a turn, in radians."),
    built_in("const true : bool", "The condition that always holds."),
    built_in("const false : bool", "The condition that never holds."),
];

/// A definition without its body. Before names are resolved, the sort of its result may be missing.
pub(crate) fn signature(definition: &Definition) -> String {
    let name = definition.name;
    let sort = definition.sort.map_or(String::new(), |sort| format!(" : {sort}"));
    match &definition.kind {
        _ if let Some(parameters) = definition.parameters() => {
            let parameters: Vec<String> = parameters.iter().map(parameter).collect();
            let keyword = if definition.is_extern() { "extern fun" } else { "fun" };
            format!("{keyword} {name}({}){sort}", parameters.join(", "))
        }
        DefinitionKind::Table(Some(length), _) => format!("const {name}{sort}[{length}]"),
        _ => format!("const {name}{sort}"),
    }
}

fn parameter(IndexParameter { name, constraint }: &IndexParameter) -> String {
    let constraint = constraint.as_ref().map_or(String::new(), |it| format!(" | {it}"));
    format!("{name}:{}{constraint}", name.name.sort())
}

/// A constant with its value, or a table with its size and its first elements.
pub(crate) fn computed(Constant { name, sort, words, is_table, .. }: &Constant) -> String {
    let mut shown: Vec<String> =
        words.iter().take(ELEMENTS_SHOWN).map(|&word| value(*sort, word)).collect();
    shown.extend((words.len() > ELEMENTS_SHOWN).then(|| "...".to_owned()));
    let (shown, length) = (shown.join(", "), words.len());
    if *is_table {
        format!("const {name} : {sort}[{length}] = [{shown}]")
    } else {
        format!("const {name} : {sort} = {shown}")
    }
}

fn value(sort: Sort, word: i64) -> String {
    match sort {
        Sort::Bool => (word != 0).to_string(),
        Sort::Float => format!("{:?}", f64::from_bits(word as u64)).to_lowercase(),
        _ => word.to_string(),
    }
}
