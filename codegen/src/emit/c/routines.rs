//! A routine in C: a struct, a function that prepares it, and one that evaluates it.

use super::format::{Formatter, in_comment};
use super::linkage::Export;
use crate::emit::functions::Routine;
use crate::emit::statements::PREPARED;
use crate::emit::tree::{Body, Expr};
use crate::error::Result;

const DECLARATION: &str = "
/* ${summary} */
typedef struct {
    ${name}_real prepared[${count}];
} ${type};
${prepare};
${evaluate};
";

const DEFINITION: &str = "
${prepare} {
    ${name}_real *const prepared = self->prepared;
    ${unused}
    ${preparation}
}

/* ${operations} operations. */
${evaluate} {
    const ${name}_real *const prepared = self->prepared;
    ${unused}
    ${evaluation}
}
";

/// One piece of a model, in the header and in the source.
#[derive(Default)]
pub struct Section {
    pub declarations: String,
    pub definitions: String,
    pub exports: Vec<Export>,
}

/// `kind` is the name of its struct.
pub fn section(format: &Formatter, routine: &Routine, kind: &str) -> Result<Section> {
    let Routine { preparation, evaluation, .. } = routine;
    let export = |verb: &str, own: String, body: &Body, results: &[(&'static str, &[Expr])]| {
        let given = body.arguments.iter().map(|argument| (format!("const {}_real *", format.name), argument.name));
        let stored = results.iter().map(|&(name, _)| (format!("{}_real *", format.name), name));
        let arguments = std::iter::once((own, "self")).chain(given).chain(stored).collect();
        Export { returns_status: false, name: format!("{kind}_{verb}"), arguments }
    };
    let results: Vec<(&str, &[Expr])> = routine.results.iter().map(|array| (array.name, &array.items[..])).collect();
    let prepare = export("prepare", format!("{kind} *"), preparation, &[]);
    let evaluate = export("evaluate", format!("const {kind} *"), evaluation, &results);
    let values: [(&str, &str); 9] = [
        ("type", kind),
        ("summary", &in_comment(&routine.summary)),
        ("count", &preparation.results.len().max(1).to_string()),
        ("prepare", &prepare.signature()),
        ("evaluate", &evaluate.signature()),
        ("unused", if preparation.results.is_empty() { "(void)prepared;" } else { "" }),
        ("preparation", &format.body(preparation, &[(PREPARED, &preparation.results)])),
        ("evaluation", &format.body(evaluation, &results)),
        ("operations", &evaluation.operations.to_string()),
    ];
    let (declarations, definitions) = (format.fill(DECLARATION, &values)?, format.fill(DEFINITION, &values)?);
    Ok(Section { declarations, definitions, exports: vec![prepare, evaluate] })
}
