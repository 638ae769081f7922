//! db-gate, driven through its environment.

mod lint;
mod lint_rules;
mod supabase;
