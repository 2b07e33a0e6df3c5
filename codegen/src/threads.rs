//! The threads that the generator's own stages share.

use std::sync::LazyLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Rayon's global pool is left to Symbolica, which claims it to keep itself to one core.
static POOL: LazyLock<Option<ThreadPool>> =
    LazyLock::new(|| ThreadPoolBuilder::new().stack_size(16 << 20).build().ok());

/// Every parallel iterator runs inside this.
pub fn shared<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    match &*POOL {
        Some(pool) => pool.install(work),
        None => work(),
    }
}
