//! The edgelore command.
