//! What a URDF file says of a robot's links and joints.

use std::collections::BTreeMap;

use nalgebra::{Matrix3, Vector3};

use super::pose::Pose;
use super::xml::{self, Element};
use crate::error::{Error, Result, Source, Span};
use crate::linear::{Matrix, eigenvalues};

/// A limit past this is how exporters write that there is none.
const UNLIMITED: f64 = 1e8;
/// Moments may miss the triangle inequality by this share, as those of a thin plate do once they are rounded.
const ROUNDED: f64 = 1e-3;

#[derive(Debug)]
pub struct Urdf {
    pub source: Source,
    pub name: String,
    pub links: Vec<Link>,
    /// Depth first from the root, with a link's joints in the file's order.
    pub joints: Vec<Joint>,
}

#[derive(Debug)]
pub struct Link {
    pub name: String,
    pub mass: f64,
    /// The frame at its centre of mass, and its inertia there.
    pub centre: Pose,
    pub inertia: Matrix3<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Revolute,
    Continuous,
    Prismatic,
    Fixed,
    /// Floating or planar.
    Free,
}

#[derive(Debug)]
pub struct Joint {
    pub name: String,
    pub span: Span,
    pub kind: Kind,
    /// Places among the links.
    pub parent: usize,
    pub child: usize,
    pub origin: Pose,
    /// Of length 1.
    pub axis: Vector3<f64>,
    pub range: Option<[f64; 2]>,
    pub effort: Option<f64>,
    pub velocity: Option<f64>,
    pub damping: f64,
    pub friction: f64,
    /// The joint that it follows, with the multiplier and the offset.
    pub mimic: Option<(String, [f64; 2])>,
}

impl Urdf {
    pub fn parse(source: Source) -> Result<Self> {
        let source = xml::well_formed(source)?;
        let document = xml::document(&source)?;
        let robot = Element { source: &source, node: document.root_element() };
        if !robot.node.has_tag_name("robot") {
            return Err(robot
                .error("this is not URDF, which starts with <robot>")
                .help("convert an SDF or MJCF file to URDF first"));
        }
        let links: Vec<Link> = robot.children("link").map(read_link).collect::<Result<_>>()?;
        let places = places_by_name(robot, "link")?;
        places_by_name(robot, "joint")?;
        let joints = robot.children("joint").map(|joint| read_joint(joint, &places)).collect::<Result<_>>()?;
        let (joints, name) =
            (depth_first(robot, &links, joints)?, robot.node.attribute("name").unwrap_or_default().to_owned());
        drop(document);
        Ok(Self { source, name, links, joints })
    }

    pub fn error(&self, joint: &Joint, message: impl std::fmt::Display) -> Error {
        self.source.error(&joint.span, message)
    }
}

impl Link {
    /// No body has a negative mass, or one principal moment over the sum of the other two.
    pub fn is_impossible(&self) -> bool {
        let moments = eigenvalues(&Matrix::from_rows(3, 3, self.inertia.as_slice())).unwrap_or_default();
        let is_too_large = |moment: f64| 2.0 * moment - self.inertia.trace() > ROUNDED * moment.abs();
        let is_massless = self.mass == 0.0 && self.inertia.amax() > 0.0;
        self.mass < 0.0 || is_massless || moments.iter().any(|moment| is_too_large(moment.re))
    }
}

fn places_by_name<'a>(robot: Element<'a>, tag: &'a str) -> Result<BTreeMap<&'a str, usize>> {
    let mut places = BTreeMap::new();
    for (at, element) in robot.children(tag).enumerate() {
        let name = element.text("name")?;
        if places.insert(name, at).is_some() {
            return Err(element.error(format!("there is already a {tag} `{}`", name.escape_debug())));
        }
    }
    Ok(places)
}

fn read_link(link: Element<'_>) -> Result<Link> {
    let name = link.text("name")?.to_owned();
    let Some(inertial) = link.child("inertial") else {
        return Ok(Link { name, mass: 0.0, centre: Pose::identity(), inertia: Matrix3::zeros() });
    };
    let (mass, tensor) = (inertial.require("mass")?.number("value", None)?, inertial.require("inertia")?);
    let mut inertia = Matrix3::zeros();
    for (key, row, column) in [("ixx", 0, 0), ("iyy", 1, 1), ("izz", 2, 2), ("ixy", 0, 1), ("ixz", 0, 2), ("iyz", 1, 2)]
    {
        inertia[(row, column)] = tensor.number(key, (row != column).then_some(0.0))?;
        inertia[(column, row)] = inertia[(row, column)];
    }
    Ok(Link { name, mass, centre: inertial.origin()?, inertia })
}

fn read_joint(joint: Element<'_>, links: &BTreeMap<&str, usize>) -> Result<Joint> {
    let kind = match joint.text("type")? {
        "revolute" => Kind::Revolute,
        "continuous" => Kind::Continuous,
        "prismatic" => Kind::Prismatic,
        "fixed" => Kind::Fixed,
        "floating" | "planar" => Kind::Free,
        other => {
            let error = joint.error(format!("`{}` is no type of joint", other.escape_debug()));
            return Err(error.suggest(other, ["revolute", "continuous", "prismatic", "fixed"]));
        }
    };
    let link = |tag| {
        let (element, name) = (joint.require(tag)?, joint.require(tag)?.text("link")?);
        let unknown = || {
            element.error(format!("there is no link `{}`", name.escape_debug())).suggest(name, links.keys().copied())
        };
        links.get(name).copied().ok_or_else(unknown)
    };
    let moves = !matches!(kind, Kind::Fixed | Kind::Free);
    let axis =
        joint.child("axis").filter(|_| moves).map_or(Ok(Vector3::x()), |axis| axis.vector("xyz", [1.0, 0.0, 0.0]))?;
    let axis = axis.try_normalize(0.0).ok_or_else(|| joint.error("this joint's axis has no length"))?;

    let [low, high] = [joint.optional("limit", "lower")?, joint.optional("limit", "upper")?];
    let size = |name: &str| {
        joint.optional("limit", name).map(|size| Some(size).filter(|&size| size > 0.0 && size < UNLIMITED))
    };
    let mimic = |mimic: Element<'_>| {
        Ok((
            mimic.text("joint")?.to_owned(),
            [mimic.number("multiplier", Some(1.0))?, mimic.number("offset", Some(0.0))?],
        ))
    };
    Ok(Joint {
        name: joint.text("name")?.to_owned(),
        span: joint.node.range(),
        kind,
        parent: link("parent")?,
        child: link("child")?,
        origin: joint.origin()?,
        axis,
        range: (kind != Kind::Continuous && low < high && high - low < UNLIMITED).then_some([low, high]),
        effort: size("effort")?,
        velocity: size("velocity")?,
        damping: joint.optional("dynamics", "damping")?,
        friction: joint.optional("dynamics", "friction")?,
        mimic: joint.child("mimic").filter(|_| moves).map(mimic).transpose()?,
    })
}

/// It fails unless the joints make one tree of all the links.
fn depth_first(robot: Element<'_>, links: &[Link], joints: Vec<Joint>) -> Result<Vec<Joint>> {
    let (mut is_child, mut below) = (vec![false; links.len()], Vec::from_iter(links.iter().map(|_| Vec::new())));
    for joint in joints.into_iter().rev() {
        if std::mem::replace(&mut is_child[joint.child], true) {
            let message = format!("the link `{}` is the child of two joints", links[joint.child].name.escape_debug());
            return Err(robot.source.error(&joint.span, message).help("a robot is a tree: cut each closed loop"));
        }
        below[joint.parent].push(joint);
    }
    let roots: Vec<usize> = (0..links.len()).filter(|&link| !is_child[link]).collect();
    if let [one, other, ..] = roots[..] {
        let [one, other] = [one, other].map(|link| links[link].name.escape_debug());
        return Err(robot
            .error(format!("no joints connect the links `{one}` and `{other}`"))
            .help("join them, or remove one"));
    }
    let (mut ordered, mut waiting) =
        (Vec::new(), roots.first().map_or(Vec::new(), |&root| std::mem::take(&mut below[root])));
    while let Some(joint) = waiting.pop() {
        waiting.append(&mut below[joint.child]);
        ordered.push(joint);
    }
    match below.iter().flatten().next() {
        Some(joint) => Err(robot
            .source
            .error(&joint.span, "this joint is in a closed loop")
            .help("a robot is a tree: cut the loop")),
        None => Ok(ordered),
    }
}
