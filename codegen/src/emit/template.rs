//! The fixed parts of the C and of its packaging, with `${key}` where a model's own text goes.

use crate::error::{Error, Result};

/// What is put in is never read again, so users' text stays text. A key with no value is an error.
pub fn fill(template: &str, values: &[(&str, &str)]) -> Result<String> {
    let mut text = String::new();
    for line in template.lines() {
        let filled = fill_line(line, values)?;
        // A key that stood alone on its line, and was empty, takes the line with it.
        if line.is_empty() || !filled.trim().is_empty() {
            text += &filled;
            text.push('\n');
        }
    }
    Ok(text)
}

/// A value of several lines keeps the line's margin.
fn fill_line(line: &str, values: &[(&str, &str)]) -> Result<String> {
    let new_line = format!("\n{}", &line[..line.len() - line.trim_start().len()]);
    let mut pieces = line.split("${");
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let unknown = || Error::internal(&format!("a template has no value for its key in `{}`", line.trim()));
        let (key, rest) = piece.split_once('}').ok_or_else(unknown)?;
        let (_, value) = values.iter().find(|(known, _)| *known == key).ok_or_else(unknown)?;
        text += &value.trim_end().replace('\n', &new_line);
        text += rest;
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::fill;

    #[test]
    fn keys_are_filled_once_and_an_unknown_one_is_an_error() {
        let values = [("body", "a;\nb ${body};"), ("nothing", "")];
        assert_eq!(fill("{\n    ${nothing}\n    ${body}\n}", &values).unwrap(), "{\n    a;\n    b ${body};\n}\n");
        for template in ["x = ${bdoy};", "x = ${body;"] {
            assert!(fill(template, &values).unwrap_err().to_string().contains(template));
        }
    }
}
