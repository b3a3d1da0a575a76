//! Tests of what the shipped heuristics ask of the solver, against a context that records it.

mod agreement;
mod context;
mod options;
