//! Merges the links into one rigid body for each joint that moves, in the frames that make its equations shortest.
//!
//! A body's z is its joint's axis, and its origin is where that comes nearest to the next axis, as in Denavit and
//! Hartenberg's frames. Most offsets are then zero.

use nalgebra::Vector3;

use super::pose::Pose;
use super::urdf::{Kind, Urdf};

/// Axes whose angle has a sine under this count as parallel: their nearest points may lie far from the robot.
const PARALLEL: f64 = 0.5;

pub struct Body {
    /// Its place among the file's joints.
    pub joint: usize,
    /// An earlier body, or `None` for the base.
    pub parent: Option<usize>,
    /// In its parent, with its joint at 0.
    pub placement: Pose,
    pub slides: bool,
}

pub struct Bodies {
    pub bodies: Vec<Body>,
    /// By link: the body that it is part of, and where it lies in that.
    pub links: Vec<(Option<usize>, Pose)>,
    /// Whether some right angle was rounded in the file, and is exact here.
    pub was_squared: bool,
}

impl Bodies {
    /// `locks` holds, by joint, the position of each that does not move.
    pub fn new(urdf: &Urdf, locks: &[Option<f64>]) -> Self {
        let mut all =
            Self { bodies: Vec::new(), links: vec![(None, Pose::identity()); urdf.links.len()], was_squared: false };
        for (at, (joint, lock)) in urdf.joints.iter().zip(locks).enumerate() {
            let (parent, pose) = all.links[joint.parent];
            let (origin, slides) = (all.squared(&joint.origin), joint.kind == Kind::Prismatic);
            let pose = pose.then(&origin);
            all.links[joint.child] = match *lock {
                Some(position) if slides => (parent, pose.then(&Pose::shift(joint.axis * position))),
                Some(position) => (parent, pose.then(&Pose::turn(joint.axis, position))),
                None => {
                    let frame = Pose::z_along(joint.axis);
                    all.bodies.push(Body { joint: at, parent, placement: pose.then(&frame), slides });
                    (Some(all.bodies.len() - 1), frame.inverse())
                }
            };
        }
        for body in 0..all.bodies.len() {
            all.slide(body, all.best_slide(body));
            all.bodies[body].placement = all.squared(&all.bodies[body].placement.clone());
        }
        for link in 0..all.links.len() {
            all.links[link].1 = all.squared(&all.links[link].1.clone());
        }
        all
    }

    fn squared(&mut self, pose: &Pose) -> Pose {
        let (squared, was_rounded) = pose.squared();
        self.was_squared |= was_rounded;
        squared
    }

    /// Along its own axis: to the common normal with its first child's or, failing that, to beside its parent's origin.
    fn best_slide(&self, body: usize) -> f64 {
        let own = &self.bodies[body].placement;
        let child = self.bodies.iter().find(|child| child.parent == Some(body)).map(|child| child.placement);
        match child.filter(|child| child.z().xy().norm() > PARALLEL) {
            Some(child) => {
                child.position.z
                    - child.z().z * child.position.xy().dot(&child.z().xy()) / child.z().xy().norm_squared()
            }
            None => -own.position.dot(&own.z()),
        }
    }

    fn slide(&mut self, body: usize, distance: f64) {
        let shift = Pose::shift(Vector3::z() * distance);
        self.bodies[body].placement = self.bodies[body].placement.then(&shift);
        let children = self.bodies.iter_mut().map(|child| (child.parent, &mut child.placement));
        let inside = children.chain(self.links.iter_mut().map(|(owner, pose)| (*owner, pose)));
        inside.filter(|(owner, _)| *owner == Some(body)).for_each(|(_, pose)| *pose = shift.inverse().then(pose));
    }
}
