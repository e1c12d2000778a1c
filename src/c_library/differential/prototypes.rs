//! The types of the modelled functions, from the headers of the C library.

use std::collections::BTreeSet;
use std::process::Command;

use crate::c_library::models::MODELS;

const HEADERS: &str = "ctype err errno fcntl inttypes locale malloc math setjmp signal stdio stdlib string strings time unistd utime wchar \
arpa/inet sys/random sys/socket sys/stat sys/time";
/// What they do not declare. Any other name has the type of the first one on its line that has a type.
const UNDECLARED: &str = "void *_Znwm (size_t), _ZdlPvm (void *, size_t), _ZdlPvmSt11align_val_t (void *, size_t, size_t);
void *_ZnwmSt11align_val_t (size_t, size_t), *_ZnwmRKSt9nothrow_t (size_t, void *), __VERIFIER_nondet_memory (void *, size_t);
char *gets (char *);
char *__memcpy_chk (void *, void *, size_t, size_t), *__memmove_chk (void *, void *, size_t, size_t);
char *__memset_chk (void *, int, size_t, size_t), *__strcpy_chk (char *, char *, size_t), *__stpcpy_chk (char *, char *, size_t);
char *__strcat_chk (char *, char *, size_t), *__strncpy_chk (char *, char *, size_t, size_t), *__strncat_chk (char *, char *, size_t, size_t);
int __printf_chk (int, char *, ...), __fprintf_chk (FILE *, int, char *, ...), __sprintf_chk (char *, int, size_t, char *, ...);
int __snprintf_chk (char *, size_t, int, size_t, char *, ...), __vsnprintf_chk (char *, size_t, int, size_t, char *, void *);
char *__fgets_chk (char *, size_t, int, FILE *);
long __fread_chk (void *, size_t, size_t, size_t, FILE *), __read_chk (int, void *, size_t, size_t);
int __xpg_strerror_r (int, char *, size_t);
";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    Void,
    Short,
    Int,
    Long,
    Float,
    Double,
    LongDouble,
    Pointer,
}

pub struct Prototype {
    pub name: String,
    pub result: Scalar,
    pub parameters: Vec<Scalar>,
    pub is_variadic: bool,
}

impl Scalar {
    /// From a type with its attributes, in LLVM's notation.
    fn read(text: &str) -> Option<Self> {
        text.split_whitespace().find_map(|word| match word {
            "void" => Some(Scalar::Void),
            "i16" => Some(Scalar::Short),
            "i32" => Some(Scalar::Int),
            "i64" => Some(Scalar::Long),
            "float" => Some(Scalar::Float),
            "double" => Some(Scalar::Double),
            "x86_fp80" | "fp128" => Some(Scalar::LongDouble),
            "ptr" => Some(Scalar::Pointer),
            _ => None,
        })
    }

    pub fn in_c(self) -> &'static str {
        ["void", "unsigned short", "int", "long", "float", "double", "long double", "char *"][self as usize]
    }
}

impl Prototype {
    /// The label hides from clang which function it is, so that the call stays a call.
    pub fn declaration(&self, symbol: &str, attributes: &str) -> String {
        let mut parameters = Vec::from_iter(self.parameters.iter().map(|parameter| parameter.in_c()));
        parameters.extend(self.is_variadic.then_some("..."));
        let parameters = if parameters.is_empty() { "void".to_owned() } else { parameters.join(", ") };
        format!(
            "{attributes} {} call_{}({parameters}) __asm__(\"{symbol}\");\n",
            self.result.in_c(),
            self.name
        )
    }
}

pub fn clang(arguments: &[&str], folder: &std::path::Path) -> String {
    let clang = std::env::var("IRA_CLANG").unwrap_or("clang-22".to_owned());
    let output = Command::new(clang)
        .args(["-w", "-D_GNU_SOURCE", "-fno-builtin"])
        .args(arguments)
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub fn of_all_models() -> Vec<Prototype> {
    let folder = tempfile::tempdir().unwrap();
    let compile = |source: &str, flags: &[&str]| {
        std::fs::write(folder.path().join("types.c"), source).unwrap();
        clang(&[flags, &["types.c", "-o", "-"]].concat(), folder.path())
    };
    let mut source =
        String::from_iter(HEADERS.split(' ').map(|header| format!("#include <{header}.h>\n"))) + UNDECLARED;
    let declarations = compile(&source, &["-E"]);
    let is_declared = |name: &&str| {
        [" ", "*", "\n"].iter().any(|before| declarations.contains(&format!("{before}{name} (")))
    };
    let names = BTreeSet::from_iter(MODELS.keys());
    for name in &names {
        let mut candidates = [name.as_str()].into_iter().chain(MODELS[*name].siblings.split_whitespace());
        let declared = candidates
            .find(is_declared)
            .unwrap_or_else(|| panic!("the model of `{name}` has no test, since its type is not known"));
        source +=
            &format!("__typeof__({declared}) type_of_{name}; void *address_of_{name} = type_of_{name};\n");
    }
    let code = compile(&source, &["-S", "-emit-llvm"]);
    let prototype = |name: &String| {
        let marker = format!(" @type_of_{name}(");
        let (result, rest) = code.lines().find_map(|line| line.split_once(&marker)).unwrap();
        let parameters = rest.rsplit_once(')').unwrap().0;
        Prototype {
            name: name.clone(),
            result: Scalar::read(result).unwrap(),
            parameters: parameters.split(',').filter_map(Scalar::read).collect(),
            is_variadic: parameters.ends_with("..."),
        }
    };
    names.into_iter().map(prototype).collect()
}
