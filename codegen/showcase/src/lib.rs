//! The example models, as `build.rs` generates them. Copy this crate to start from your own model.

#![no_std]

macro_rules! model {
    ($module:ident, $binding:ident) => {
        #[doc = concat!("From `", stringify!($module), ".toml`.")]
        pub mod $module {
            include!(concat!(env!("OUT_DIR"), "/", stringify!($module), ".rs"));
        }
        koopman_controller::bind_model!(pub $binding = $module);
    };
}

model!(pendulum, Pendulum);
model!(planar_quadrotor, PlanarQuadrotor);
model!(two_link_arm, TwoLinkArm);
model!(spacecraft, Spacecraft);
model!(slow_manifold, SlowManifold);
