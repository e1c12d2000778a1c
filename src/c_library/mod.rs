//! The models of the C library, and the rewriting that puts them in the place of its calls.

mod arguments;
mod callbacks;
#[cfg(test)]
mod differential;
mod expansion;
mod format_arguments;
mod formats;
mod hooks;
mod library;
mod models;
mod outcomes;
mod passing;
mod printing;
mod setjmp;
pub mod streams;
mod string_library;

pub use self::library::Library;

/// Whether the C library, as it is modelled, defines the name.
pub fn is_modelled(name: &str) -> bool {
    models::MODELS.contains_key(name)
}
