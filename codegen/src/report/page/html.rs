//! The page's pieces. Each takes plain text, in which what stands between backticks is set as code.

use html_escape::encode_text;

const STYLE: &str = "\
body { font: 16px/1.45 system-ui, sans-serif; max-width: 1040px; margin: 2em auto; padding: 0 1em; color: #222; background: #fff }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ddd } nav a { margin-right: 1em } summary { cursor: pointer; margin: .6em 0 }
figure { display: inline-block; vertical-align: top; width: 330px; margin: 0 8px 8px 0 } figcaption { padding-left: 68px; font-weight: 600 }
table { border-collapse: collapse; display: block; overflow-x: auto; margin: .8em 0; font-variant-numeric: tabular-nums }
td, th { padding: 2px 18px 2px 0; text-align: left; border-bottom: 1px solid #eee } pre { background: #f6f6f6; padding: 1em; overflow-x: auto }
.bad { color: #b3261e; font-weight: 600 }";

/// A line or a cell that starts with one of these is set in red.
const BAD: [&str; 4] = ["warning", "failed", "lost", "not reached"];

fn marked(text: &str) -> String {
    let set = |(at, piece): (usize, &str)| if at % 2 == 1 { format!("<code>{piece}</code>") } else { piece.to_owned() };
    encode_text(text).split('`').enumerate().map(set).collect()
}

pub fn element(tag: &str, text: &str) -> String {
    let class = if BAD.iter().any(|word| text.starts_with(word)) { " class=\"bad\"" } else { "" };
    format!("<{tag}{class}>{}</{tag}>\n", marked(text))
}

/// `body` is HTML.
pub fn document(title: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         {}<style>\n{STYLE}\n</style>\n{}{body}</html>\n",
        element("title", title),
        element("h1", title),
    )
}

pub fn paragraph(text: &str) -> String {
    element("p", text)
}

pub fn list(lines: &[String]) -> String {
    format!("<ul>\n{}</ul>\n", lines.iter().map(|line| element("li", line)).collect::<String>())
}

pub fn table(headings: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let cells = |tag: &str, texts: Vec<&str>| {
        format!("<tr>{}</tr>\n", texts.into_iter().map(|text| element(tag, text).replace('\n', "")).collect::<String>())
    };
    let body: String = rows.into_iter().map(|row| cells("td", row.iter().map(String::as_str).collect())).collect();
    format!("<table>\n{}{body}</table>\n", cells("th", headings.iter().map(AsRef::as_ref).collect()))
}

pub fn picture(caption: &str, svg: &str) -> String {
    format!("<figure><figcaption>{}</figcaption>\n{svg}</figure>\n", marked(caption))
}

/// As wide as the page.
pub fn wide_picture(caption: &str, svg: &str) -> String {
    format!("<figure style=\"width: auto\"><figcaption>{}</figcaption>\n{svg}</figure>\n", marked(caption))
}

/// `inside` is HTML, and is hidden until it is asked for.
pub fn folded(summary: &str, inside: &str) -> String {
    format!("<details>{}{inside}</details>\n", element("summary", summary))
}

pub fn verbatim(text: &str) -> String {
    format!("<pre>{}</pre>\n", encode_text(text))
}

pub fn code(name: &str) -> String {
    format!("`{name}`")
}
