//! mcdsl
