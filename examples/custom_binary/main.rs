//! The whole command line with migrations of one's own, listed by hand.
//!
//! A crate of your own gets this list from its build script.

use datocms_runner::{cli, module};

fn main() -> std::process::ExitCode {
    cli::main(&[
        module!("1_add_slug.rs", "migrations/1_add_slug.rs"),
        module!("2_mark_titles.rs", "migrations/2_mark_titles.rs"),
        module!("3_body_with_rules.rs", "migrations/3_body_with_rules.rs"),
        module!("4_every_field_type.rs", "migrations/4_every_field_type.rs"),
        module!("5_reshape_posts.rs", "migrations/5_reshape_posts.rs"),
        module!("6_raw_call.rs", "migrations/6_raw_call.rs"),
        module!("7_careless.rs", "migrations/7_careless.rs"),
        module!("8_require_title.rs", "migrations/8_require_title.rs"),
        module!("9_article_slugs.rs", "migrations/9_article_slugs.rs"),
        module!("10_recipe_steps.rs", "migrations/10_recipe_steps.rs"),
    ])
}
