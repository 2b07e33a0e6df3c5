//! The models under test, as `build.rs` generates them.

#![no_std]

macro_rules! models {
    ($($module:ident),*) => {$(
        #[doc = concat!("From `", stringify!($module), ".toml`.")]
        pub mod $module {
            include!(concat!(env!("OUT_DIR"), "/", stringify!($module), ".rs"));
        }
    )*};
}

models!(levitator, cart, friction, hill, stiff_spring, kinks, mirror, steering, reactor);
