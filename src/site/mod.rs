//! Takes a website through the swap: its queries, and a component that renders the result.
