//! The ways in which a unit may differ from what its own compiler makes of it.

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
pub enum Doubt {
    #[error(
        "the target of {compiler} is not known, and the results are for {assumed}; name it with `-- --target=TRIPLE`"
    )]
    Target { compiler: String, assumed: String },
    #[error("{0} may change the compiler's flags, and the results are for those in the database")]
    Launcher(String),
    #[error("{0} changes what the code means, and the results are for the code without it")]
    LostFlag(String),
    #[error("{0} may change what the code means, and the results are for the code without it")]
    UnknownFlag(String),
    #[error("`{0}` would start a comment in a shell, and the results are for the flags after it too")]
    Comment(String),
}
