//! Where a model comes from: a file, some text, or the generator itself.

use std::path::Path;

use super::{Model, decode, limits, read, robot_tables};
use crate::error::{Error, Result, Source};
use crate::ir::Field;

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../models/", $name, ".toml")))),*] };
}

pub const BUILT_IN: &[(&str, &str)] = &built_in!(
    "quadrotor",
    "rigid_body",
    "pendulum",
    "planar_quadrotor",
    "two_link_arm",
    "spacecraft",
    "slow_manifold",
    "six_joint_arm",
    "cart_pole",
    "ball_and_beam",
    "furuta",
    "pendubot",
    "maglev",
    "reactor",
    "motor_drive",
    "unicycle",
    "bicycle",
    "world_quadrotor",
    "rail_pendulum",
    "two_wheeler",
    "swing_up"
);

impl Model {
    /// Reads a model file, in UTF-8, UTF-16 or a Windows code page; or a robot, from a file that ends in `.urdf`.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = path.display().to_string();
        if !path
            .extension()
            .is_some_and(|own| ["urdf", "xacro", "xml"].iter().any(|known| own.eq_ignore_ascii_case(known)))
        {
            return Self::from_text(&name, &decode::read_text(path)?);
        }
        let file = toml_edit::Value::from(path.file_name().unwrap_or_default().to_string_lossy().as_ref());
        let (text, urdf) = (format!("robot = {file}\n"), robot_tables::parse(path)?);
        read::read(&Source { name, text }, Field::drawn(&urdf.source.text, 0), Some(urdf))
    }

    /// Reads a model from TOML text. Errors call it `file_name`, and a `robot` is found from that file's folder.
    pub fn from_text(file_name: &str, text: &str) -> Result<Self> {
        if text.len() > 3 * limits::MAX_FILE_BYTES {
            return Err(Error::new(format!("{file_name}: a model is limited to {} bytes", limits::MAX_FILE_BYTES)));
        }
        let text = decode::as_it_looks(text);
        let field = Field::drawn(&text, 0);
        read::read(&Source { name: file_name.to_owned(), text }, field, None)
    }

    /// One of the models that ship with the generator, such as `quadrotor`.
    pub fn built_in(name: &str) -> Result<Self> {
        match BUILT_IN.iter().find(|(known, _)| *known == name.replace('-', "_")) {
            Some((name, text)) => Self::from_text(&format!("{name}.toml"), text),
            None => Err(Error::new(format!("`{name}` is neither a file nor a built-in model"))
                .suggest(name, BUILT_IN.iter().map(|&(name, _)| name))),
        }
    }

    /// The same file, read with another field's fingerprints, so that a chance match in one is not in both.
    pub(crate) fn reread(&self, field: Field) -> Result<Self> {
        read::read(&self.source, field, self.robot.as_ref().map(|robot| robot.urdf.clone()))
    }
}
