//! Typed access to a URDF's XML, keeping every position.

use nalgebra::Vector3;
use roxmltree::{Document, Node, ParsingOptions};

use super::pose::Pose;
use crate::error::{Error, Result, Source};

/// ROS's own parser ignores namespaces, so files use prefixes that they never declare. This many are forgiven.
const MAX_UNDECLARED: usize = 8;
/// The parser calls itself for each level, and a real file has under ten.
const MAX_DEPTH: usize = 64;
/// No length, mass or limit comes near this. Products of larger ones could overflow.
const LARGEST: f64 = 1e30;
const XACRO_CURE: &str = "expand it first: xacro robot.urdf.xacro > robot.urdf";

fn parse(text: &str) -> std::result::Result<Document<'_>, roxmltree::Error> {
    Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..ParsingOptions::default() })
}

/// The same lines, without what ROS accepts and XML does not.
pub fn well_formed(mut source: Source) -> Result<Source> {
    let blank = |text: &str| text.chars().map(|c| if c == '\n' { c } else { ' ' }).collect::<String>();
    // A declaration may not follow a blank line, and a comment may not hold `--`. Neither is needed.
    let (mut text, mut rest, mut depth) = (String::new(), &source.text[..], 0_usize);
    while let Some(start) = rest.find('<') {
        let (before, tag) = rest.split_at(start);
        let skipped = [("<!--", "-->"), ("<?", "?>")].into_iter().find(|(open, _)| tag.starts_with(open));
        let close = skipped.map_or(">", |(_, close)| close);
        let (tag, after) = tag.split_at(tag.find(close).map_or(tag.len(), |end| end + close.len()));
        text += before;
        text += &if skipped.is_some() { blank(tag) } else { tag.to_owned() };
        let opens = skipped.is_none() && !tag.starts_with("<!") && !tag.ends_with("/>");
        depth = if tag.starts_with("</") { depth.saturating_sub(1) } else { depth + usize::from(opens) };
        if depth > MAX_DEPTH {
            let at = source.text.len() - after.len() - tag.len();
            return Err(source.error(&(at..at), format!("a robot file is limited to {MAX_DEPTH} levels of nesting")));
        }
        rest = after;
    }
    source.text = text + rest;
    for _ in 0..MAX_UNDECLARED {
        let Err(roxmltree::Error::UnknownNamespace(prefix, _)) = parse(&source.text) else { break };
        source.text = source.text.replacen("<robot", &format!("<robot xmlns:{prefix}=\"{prefix}\""), 1);
    }
    Ok(source)
}

pub fn document(source: &Source) -> Result<Document<'_>> {
    let document = parse(&source.text).map_err(|cause| {
        let error = Error::new(format!("{}:{}: this is not XML: {cause}", source.name, cause.pos()));
        error.help("a robot file is URDF, which starts with <robot name=\"…\">")
    })?;
    let is_macro = |node: &Node<'_, '_>| node.tag_name().namespace().is_some_and(|space| space.contains("xacro"));
    if let Some(node) = document.descendants().find(is_macro) {
        return Err(Element { source, node }.error("this is xacro, which is not URDF yet").help(XACRO_CURE));
    }
    Ok(document)
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub source: &'a Source,
    pub node: Node<'a, 'a>,
}

impl<'a> Element<'a> {
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        self.source.error(&self.node.range(), message)
    }

    pub fn children(&self, tag: &'a str) -> impl Iterator<Item = Self> + use<'a> {
        let source = self.source;
        self.node.children().filter(move |node| node.has_tag_name(tag)).map(move |node| Self { source, node })
    }

    pub fn child(&self, tag: &'a str) -> Option<Self> {
        self.children(tag).next()
    }

    pub fn require(&self, tag: &'a str) -> Result<Self> {
        self.child(tag).ok_or_else(|| self.error(format!("this <{}> has no <{tag}>", self.node.tag_name().name())))
    }

    pub fn text(&self, name: &str) -> Result<&'a str> {
        match self.node.attribute(name) {
            Some(text) if text.contains("${") || text.contains("$(") => {
                Err(self.error(format!("`{name}` holds xacro, which is not URDF yet")).help(XACRO_CURE))
            }
            Some(text) => Ok(text),
            None => Err(self.error(format!("this <{}> has no `{name}`", self.node.tag_name().name()))),
        }
    }

    /// `default` serves if the attribute is absent.
    fn numbers<const N: usize>(&self, name: &str, default: Option<[f64; N]>) -> Result<[f64; N]> {
        if let Some(default) = default.filter(|_| !self.node.has_attribute(name)) {
            return Ok(default);
        }
        let is_limit = self.node.has_tag_name("limit");
        let number =
            |word: &str| word.parse().ok().filter(|one: &f64| one.abs() < LARGEST || (is_limit && !one.is_nan()));
        let text = self.text(name)?;
        let found: Option<Vec<f64>> = text.split_whitespace().map(number).collect();
        found.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| {
            let shown: String = text.chars().take(60).collect();
            self.error(format!(
                "`{name}` is {N} finite number(s), with a point for decimals, and not `{}`",
                shown.escape_debug()
            ))
        })
    }

    pub fn number(&self, name: &str, default: Option<f64>) -> Result<f64> {
        Ok(self.numbers(name, default.map(|number| [number]))?[0])
    }

    /// Of the child `tag`, or 0 if either is absent.
    pub fn optional(&self, tag: &'a str, name: &str) -> Result<f64> {
        self.child(tag).map_or(Ok(0.0), |child| child.number(name, Some(0.0)))
    }

    pub fn vector(&self, name: &str, default: [f64; 3]) -> Result<Vector3<f64>> {
        self.numbers(name, Some(default)).map(Vector3::from)
    }

    /// Of its `<origin>`. Roll, pitch and yaw are about the fixed axes, in that order.
    pub fn origin(&self) -> Result<Pose> {
        let Some(origin) = self.child("origin") else { return Ok(Pose::identity()) };
        let angles = origin.vector("rpy", [0.0; 3])?;
        let turned = |pose: Pose, axis: usize| pose.then(&Pose::turn(Vector3::ith(axis, 1.0), angles[axis]));
        Ok([2, 1, 0].into_iter().fold(Pose::shift(origin.vector("xyz", [0.0; 3])?), turned))
    }
}
