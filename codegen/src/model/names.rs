//! Turns users' names into identifiers that are legal, lint-free and distinct, and their text into comments.

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];

/// What a model's C may not be called. Under `-I` its header would hide the system's, Windows keeps the name for a
/// device, or one of its macros would be the library's.
const TAKEN_IN_C: &str = "\
    assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign stdarg stdatomic \
    stdbit stdbool stdckdint stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar wchar wctype \
    aio alloca byteswap cpio dirent dlfcn endian fcntl features fnmatch ftw getopt glob grp iconv langinfo libgen \
    malloc memory monetary mqueue netdb newlib poll pthread pwd regex sched search semaphore spawn strings syslog tar \
    termios unistd utime windows wordexp \
    aux con nul prn \
    byte int8 int16 int32 int64 intmax uint8 uint16 uint32 uint64 uintmax";

/// Not a keyword in any edition, and not `_`.
pub fn is_plain_identifier(name: &str) -> bool {
    name != "gen" && name != "try" && !name.contains('#') && syn::parse_str::<syn::Ident>(name).is_ok()
}

/// Lower-case ASCII words: Greek is spelt out, and other letters become their code points.
pub fn ascii_words(name: &str) -> Vec<String> {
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
    let is_taken = TAKEN_IN_C.split(' ').any(|taken| taken.eq_ignore_ascii_case(&name));
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) && !is_taken { name } else { format!("koopman_{name}") }
}

/// What follows the prefix in each specialisation's C: `kernel_NAME`, with a number if one of its names is another's.
pub fn c_kernels<'n>(specialisations: impl Iterator<Item = &'n str>) -> Vec<String> {
    let identifiers = |kind: &str| -> Vec<String> {
        let functions = ["prepare", "evaluate"].into_iter().map(|verb| format!("{kind}_{verb}"));
        let linked = functions.flat_map(|name| ["", "_in_float", "_in_double"].map(|ending| format!("{name}{ending}")));
        linked.chain([kind.to_owned()]).collect()
    };
    let mut taken = identifiers("kernel");
    let assign = |name: &str| {
        let mut candidates =
            std::iter::once(format!("kernel_{name}")).chain((2..).map(|n| format!("kernel_{name}_{n}")));
        let free = candidates.find(|kind| identifiers(kind).iter().all(|one| !taken.contains(one))).unwrap_or_default();
        taken.extend(identifiers(&free));
        free
    };
    specialisations.map(assign).collect()
}

/// Safe inside a Markdown code span and a Rust comment.
pub fn one_line(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().collect();
    words.join(" ").replace(['`', '|'], "'")
}
