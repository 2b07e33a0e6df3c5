//! Puts fitted values and tolerances into the user's own file, and leaves the rest as it was typed.

use std::path::Path;

use toml_edit::{Array, DocumentMut, Item, Table, TableLike, Value};

use super::subject::parameter_keys;
use crate::analyse::digits;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::output::unsigned;

/// A value is written to this many digits, which is finer than any tolerance.
pub const DIGITS: usize = 6;
/// Opens the comments that are ours, so that a later fit replaces them.
const MARK: &str = "# fit: ";

/// What becomes of one parameter.
#[derive(Clone, Default)]
pub struct Change {
    pub value: Option<f64>,
    pub tolerance: Option<f64>,
    /// Stands beside the tolerance.
    pub remark: String,
}

/// `changes` and `defaults` are by parameter. The `notes` head the tolerances.
pub fn rewritten(model: &Model, changes: &[Change], defaults: &[f64], notes: &[String]) -> Result<String> {
    let text: String =
        unsigned(&model.source.text).split_inclusive('\n').filter(|line| !line.starts_with(MARK)).collect();
    let unreadable = || Error::internal(&format!("{} was read, but cannot be rewritten", model.source.name));
    let mut document: DocumentMut = text.parse().map_err(|_| unreadable())?;
    let parameters = document.get_mut("parameters").and_then(Item::as_table_like_mut).ok_or_else(unreadable)?;
    for (key, parts, columns) in parameter_keys(model) {
        let value = parameters.get_mut(key).and_then(Item::as_value_mut).ok_or_else(unreadable)?;
        set_parts(value, &changes[parts.clone()], &defaults[parts], columns);
    }

    if !document.contains_key("tolerances") {
        let mut table = Table::new();
        // Tables of one position keep the order in which they were added, so this follows the parameters.
        table.set_position(document["parameters"].as_table().and_then(Table::position).or(Some(0)));
        document.insert("tolerances", Item::Table(table));
    }
    set_tolerances(&mut document["tolerances"], model, changes, defaults).ok_or_else(unreadable)?;
    let comments: String = notes.iter().map(|note| format!("{MARK}{}\n", note.replace('`', ""))).collect();
    match document["tolerances"].as_table_mut().filter(|table| !table.is_dotted()) {
        Some(table) => {
            let before = table.decor().prefix().and_then(|prefix| prefix.as_str()).unwrap_or("\n").to_owned();
            table.decor_mut().set_prefix(before + comments.as_str());
            Ok(format!("{}\n", document.to_string().trim_end()))
        }
        None => Ok(format!("{}\n{comments}", document.to_string().trim_end())),
    }
}

/// The file `text`, which was at `from`, so that it still finds its robot from `to`.
pub fn moved(text: String, from: &Path, to: &Path) -> String {
    let with_new_path = || {
        let mut document: DocumentMut = text.parse().ok()?;
        let value = document.get_mut("robot")?.as_value_mut()?;
        let written = value.as_str().map(Path::new).filter(|path| path.is_relative())?;
        let [was, now] = [from, to].map(|file| file.with_file_name(written).canonicalize().ok());
        let robot = was.filter(|was| Some(was) != now.as_ref())?;
        // A folder that is yet to be made has no links to resolve.
        let folder = std::path::absolute(to).ok()?.with_file_name("");
        let path = pathdiff::diff_paths(&robot, folder.canonicalize().unwrap_or(folder)).unwrap_or(robot);
        replace(value, Value::from(path.to_str()?));
        Some(document.to_string())
    };
    with_new_path().unwrap_or(text)
}

fn number(value: f64, count: usize) -> Value {
    digits(value, count).parse().unwrap_or(Value::from(value))
}

fn set_parts(value: &mut Value, changes: &[Change], defaults: &[f64], columns: usize) {
    if changes.iter().all(|change| change.value.is_none()) {
        return;
    }
    match value.as_array_mut() {
        Some(array) if !array.is_empty() && changes.len().is_multiple_of(array.len()) => {
            let each = changes.len() / array.len();
            let parts = array.iter_mut().zip(changes.chunks(each)).zip(defaults.chunks(each));
            parts.for_each(|((part, changes), defaults)| set_parts(part, changes, defaults, 1));
        }
        // A number, or an expression, which gives way to its parts.
        _ => {
            let numbers: Vec<Value> = changes
                .iter()
                .zip(defaults)
                .map(|(one, &own)| one.value.map_or(Value::from(own), |new| number(new, DIGITS)))
                .collect();
            let list =
                |parts: &[Value]| if let [only] = parts { only.clone() } else { Value::from(Array::from_iter(parts)) };
            replace(value, list(&numbers.chunks(columns).map(list).collect::<Vec<_>>()));
        }
    }
}

/// A comment after it stays in its column, if there is room.
fn replace(value: &mut Value, mut new: Value) {
    let width = |value: &Value| value.clone().decorated("", "").to_string().chars().count();
    *new.decor_mut() = value.decor().clone();
    let suffix = value.decor().suffix().and_then(|suffix| suffix.as_str()).unwrap_or_default();
    if let Some(gap) = suffix.find('#').filter(|&gap| suffix[..gap].bytes().all(|byte| byte == b' ')) {
        let spaces = (gap + width(value)).saturating_sub(width(&new)).max(1);
        new.decor_mut().set_suffix(format!("{}{}", " ".repeat(spaces), &suffix[gap..]));
    }
    *value = new;
}

fn set_tolerances(item: &mut Item, model: &Model, changes: &[Change], defaults: &[f64]) -> Option<()> {
    let takes_comments = item.is_table();
    let table: &mut dyn TableLike = item.as_table_like_mut()?;
    let mut shares: Vec<Option<f64>> = changes.iter().map(|change| change.tolerance).collect();
    for old in
        model.rig.tolerances.iter().filter(|old| old.parameters.iter().any(|&at| changes[at].tolerance.is_some()))
    {
        // A vector's gives way to one for each part.
        if !old.parameters.iter().any(|&at| model.parameters[at] == old.name) {
            let comment = table.remove(&old.name).and_then(|item| Some(item.as_value()?.decor().clone()));
            let mut first = Value::from(old.share);
            *first.decor_mut() = comment.unwrap_or_default();
            let parts: Vec<usize> = old.parameters.iter().copied().filter(|&at| defaults[at] != 0.0).collect();
            table.insert(&model.parameters[*parts.first().unwrap_or(&old.parameters[0])], Item::Value(first));
            parts.into_iter().for_each(|at| shares[at] = shares[at].or(Some(old.share)));
        }
    }
    for ((name, change), share) in model.parameters.iter().zip(changes).zip(shares) {
        let Some(share) = share else { continue };
        let entry = table.entry(name).or_insert(Item::Value(Value::from(share))).as_value_mut()?;
        replace(entry, number(share, DIGITS));
        let suffix = entry.decor().suffix().and_then(|suffix| suffix.as_str()).unwrap_or_default();
        let own = suffix.split(MARK).next().unwrap_or_default().trim_end().to_owned();
        if takes_comments {
            entry.decor_mut().set_suffix(if change.remark.is_empty() {
                own
            } else {
                format!("{own}  {MARK}{}", change.remark)
            });
        }
    }
    Some(())
}
