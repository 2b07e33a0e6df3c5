//! Reads `[joints]`: which of a robot's joints move, which are driven, and what they are called.

use super::document::Item;
use super::limits::{MAX_JOINTS, MAX_NAME_CHARS};
use super::one_line;
use super::scope::Scope;
use super::tokens::{continues_name, starts_name};
use crate::error::Result;
use crate::robot::{Joint, Kind, Urdf};

/// What follows a joint's name in those of its position, its rate and its input.
pub const SUFFIXES: [&str; 3] = ["", "_rate", "_effort"];

/// By joint of the file.
pub struct Joints<'a> {
    pub tables: Vec<Option<Item<'a>>>,
    /// Legal, and distinct with any suffix.
    pub names: Vec<String>,
    pub locks: Vec<Option<f64>>,
}

/// With `_` for whatever a name cannot hold, and room left for a suffix.
pub fn legal(name: &str) -> String {
    let kept: String =
        name.chars().take(MAX_NAME_CHARS - 16).map(|c| if continues_name(c) { c } else { '_' }).collect();
    if kept.starts_with(starts_name) && !["pi", "π"].contains(&&*kept) { kept } else { format!("joint_{kept}") }
}

impl<'a> Joints<'a> {
    pub fn read(scope: &mut Scope<'_>, root: &Item<'a>, urdf: &Urdf) -> Result<Self> {
        let mut joints = Self { tables: vec![None; urdf.joints.len()], names: names(urdf), locks: Vec::new() };
        for (key, table) in root.section("joints")? {
            let by_own_name = urdf.joints.iter().position(|joint| joint.name == key.value);
            let at = by_own_name.or(joints.names.iter().position(|name| *name == key.value));
            let Some(at) = at.filter(|&at| urdf.joints[at].kind != Kind::Fixed) else {
                let moving = urdf.joints.iter().filter(|joint| joint.kind != Kind::Fixed).map(|joint| &*joint.name);
                let error = scope
                    .source
                    .error(&key.span, format!("the robot has no joint `{}` that moves", one_line(&key.value)));
                return Err(error.suggest(&key.value, moving));
            };
            table.allow_only(&["locked", "driven", "rotor_inertia", "damping", "friction"])?;
            joints.tables[at] = Some(table);
        }
        for (at, joint) in urdf.joints.iter().enumerate() {
            let lock = match joints.setting(at, "locked") {
                Some(item) => {
                    item.flag().map(|is_locked| is_locked.then_some(0.0)).or_else(|_| scope.number(&item).map(Some))?
                }
                None => None,
            };
            joints.locks.push(if joint.kind == Kind::Fixed {
                Some(0.0)
            } else {
                lock.map(|at| if joint.kind == Kind::Free { 0.0 } else { at })
            });
        }
        // A joint that follows a locked one is locked with it, and may itself be followed.
        while let Some((at, lock)) =
            (0..urdf.joints.len()).find_map(|at| joints.inherited_lock(urdf, at).map(|lock| (at, lock)))
        {
            joints.locks[at] = Some(lock);
        }
        joints.check(urdf)?;
        Ok(joints)
    }

    pub fn setting(&self, joint: usize, key: &str) -> Option<Item<'a>> {
        self.tables[joint]?.get(key)
    }

    fn inherited_lock(&self, urdf: &Urdf, at: usize) -> Option<f64> {
        let (leader, [multiplier, offset]) = urdf.joints[at].mimic.as_ref().filter(|_| self.locks[at].is_none())?;
        Some(multiplier * self.locks[urdf.joints.iter().position(|joint| joint.name == *leader)?]? + offset)
    }

    fn check(&self, urdf: &Urdf) -> Result<()> {
        let moving: Vec<&Joint> =
            urdf.joints.iter().zip(&self.locks).filter(|(_, lock)| lock.is_none()).map(|(joint, _)| joint).collect();
        let cure = |what: &str, joint: &str| {
            let file = std::path::Path::new(&urdf.source.name).file_name().unwrap_or_default().display();
            format!(
                "{what} in a model file that has robot = \"{file}\" and, under [joints], \"{}\" = {{ locked = 0 }}",
                one_line(joint)
            )
        };
        if let Some(joint) = moving.iter().find(|joint| joint.kind == Kind::Free) {
            let message = format!("the joint `{}` floats, and only a fixed base is supported", one_line(&joint.name));
            return Err(urdf
                .error(joint, message)
                .help(cure("write it as prismatic and revolute joints, or lock it", &joint.name)));
        }
        if let Some(joint) = moving.get(MAX_JOINTS) {
            let message = format!("{} joints move, and a robot is limited to {MAX_JOINTS}", moving.len());
            return Err(urdf.error(joint, message).help(cure("lock the others", &joint.name)));
        }
        if let Some((joint, (leader, _))) = moving.iter().find_map(|joint| Some((joint, joint.mimic.as_ref()?))) {
            let message =
                format!("the joint `{}` mimics `{}`, which is not supported", one_line(&joint.name), one_line(leader));
            let locked = if moving.iter().any(|joint| joint.name == *leader) { leader } else { &joint.name };
            return Err(urdf.error(joint, message).help(cure("remove its <mimic>, or lock both", locked)));
        }
        if moving.is_empty() {
            return Err(urdf
                .source
                .error(&(0..0), "no joint of this robot moves")
                .help("it needs a revolute, continuous or prismatic joint that is not locked"));
        }
        Ok(())
    }
}

fn names(urdf: &Urdf) -> Vec<String> {
    let mut taken = std::collections::BTreeSet::new();
    let name = |joint: &Joint| {
        let stem = legal(&joint.name);
        let mut numbered = std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
        let is_free = |name: &String| {
            joint.kind == Kind::Fixed || SUFFIXES.iter().all(|suffix| !taken.contains(&format!("{name}{suffix}")))
        };
        let free = numbered.find(is_free).unwrap_or_default();
        taken.extend(SUFFIXES.iter().filter(|_| joint.kind != Kind::Fixed).map(|suffix| format!("{free}{suffix}")));
        free
    };
    urdf.joints.iter().map(name).collect()
}
