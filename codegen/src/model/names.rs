//! Turns users' names into identifiers that are legal, lint-free and distinct.

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];

/// Not a keyword in any edition, and not `_`.
pub fn is_plain_identifier(name: &str) -> bool {
    name != "gen" && name != "try" && !name.contains('#') && syn::parse_str::<syn::Ident>(name).is_ok()
}

/// Lower-case ASCII words: Greek is spelt out, and other letters become their code points.
fn ascii_words(name: &str) -> Vec<String> {
    let spell = |c: char| match c {
        'a'..='z' | '0'..='9' => c.to_string(),
        'α'..='ω' => GREEK[c as usize - 'α' as usize].to_owned(),
        'µ' => "mu".to_owned(),
        _ if c.is_ascii() => "_".to_owned(),
        _ => format!("u{:x}", u32::from(c)),
    };
    let spelt: String = name.chars().flat_map(char::to_lowercase).map(spell).collect();
    spelt.split('_').filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// A name that is already a good field keeps it; the others take the nearest free one.
pub fn fields(names: &[String]) -> Vec<String> {
    let nearest = |name: &String| match ascii_words(name).join("_") {
        word if !word.starts_with(|c: char| c.is_ascii_lowercase()) => format!("p{word}"),
        word if !is_plain_identifier(&word) => format!("{word}_"),
        word => word,
    };
    let mut taken: Vec<String> = names.iter().filter(|&name| nearest(name) == *name).cloned().collect();
    let mut assign = |name: &String| {
        let base = nearest(name);
        if base == *name {
            return base;
        }
        let numbered = (2..).map(|number| format!("{}_{number}", base.trim_end_matches('_')));
        let free =
            std::iter::once(base.clone()).chain(numbered).find(|field| !taken.contains(field)).unwrap_or_default();
        taken.push(free.clone());
        free
    };
    names.iter().map(&mut assign).collect()
}

/// The suffix keeps it clear of keywords, `std` and `libm`.
pub fn crate_name(model_name: &str) -> String {
    let mut words = ascii_words(model_name);
    if !words.first().is_some_and(|word| word.starts_with(|c: char| c.is_ascii_lowercase())) {
        words.insert(0, "koopman".into());
    }
    words.join("-") + "-model"
}

/// What starts every name in C, and names its files: the model's own name wherever C allows.
pub fn c_name(model_name: &str) -> String {
    let is_legal = model_name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let name = if is_legal { model_name.to_owned() } else { ascii_words(model_name).join("_") };
    // A header of the standard library's name would hide that one.
    let is_taken =
        ["math", "stdint", "string", "stdio", "stdlib", "stddef", "features"].contains(&name.to_lowercase().as_str());
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) && !is_taken { name } else { format!("koopman_{name}") }
}
