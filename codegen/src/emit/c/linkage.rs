//! The functions that a model's C exports, and the names under which they link.
//!
//! A file that takes the numbers for doubles, while another takes them for floats, would link and then misbehave. So
//! the header gives each function a name that ends in its precision.

use super::format::Formatter;

pub struct Export {
    /// A status, or else nothing.
    pub returns_status: bool,
    pub name: String,
    /// Each one's type, up to its name, and its name.
    pub arguments: Vec<(String, &'static str)>,
}

impl Export {
    pub fn signature(&self) -> String {
        let arguments: Vec<String> = self.arguments.iter().map(|(kind, name)| format!("{kind}{name}")).collect();
        format!("{} {}({})", if self.returns_status { "int" } else { "void" }, self.name, arguments.join(", "))
    }
}

/// For the header.
pub fn renamings(format: &Formatter, exports: &[Export]) -> String {
    exports.iter().map(|Export { name, .. }| format!("#define {name} {}_LINKED({name})\n", format.upper)).collect()
}

/// For the end of the source: each function under its plain name too.
pub fn plain_names(format: &Formatter, exports: &[Export]) -> String {
    let forwarding = |export: &Export| {
        let (name, signature, upper) = (&export.name, export.signature(), &format.upper);
        let arguments: Vec<&str> = export.arguments.iter().map(|&(_, name)| name).collect();
        let call = format!(
            "{}{upper}_LINKED({name})({})",
            if export.returns_status { "return " } else { "" },
            arguments.join(", ")
        );
        format!("#undef {name}\n{signature};\n{signature} {{\n    {call};\n}}\n")
    };
    exports.iter().map(forwarding).collect()
}
