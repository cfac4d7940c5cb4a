//! What the library's functions do with the data that they are given. Arguments count from 0.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// Sends out its arguments from this one on, and the strings that they point to.
    Prints(usize),
    /// Sends out this argument, or what it points to.
    Sends(usize),
    Copies {
        to: usize,
        from: usize,
    },
    /// Writes this argument, or else zeros, through the first.
    Fills(Option<usize>),
    /// Branches on its arguments and on what it reads, as a loop over a string does.
    Scans,
    /// Computes without a branch.
    Computes,
    /// Does not read what it is given.
    Releases,
}

/// Names, their role, and the arguments whose product is the number of bytes.
const ROLES: &[(&str, Role, &[usize])] = &[
    ("printf wprintf warn warnx perror", Role::Prints(0), &[]),
    (
        "fprintf fwprintf dprintf syslog err errx",
        Role::Prints(1),
        &[],
    ),
    (
        "puts fputs fputs_unlocked putchar putchar_unlocked putc fputc putc_unlocked fputc_unlocked",
        Role::Sends(0),
        &[],
    ),
    ("fwrite fwrite_unlocked", Role::Sends(0), &[1, 2]),
    ("write pwrite pwrite64 send sendto", Role::Sends(1), &[2]),
    ("memcpy memmove", Role::Copies { to: 0, from: 1 }, &[2]),
    ("bcopy", Role::Copies { to: 1, from: 0 }, &[2]),
    ("memset memset_explicit", Role::Fills(Some(1)), &[2]),
    ("bzero explicit_bzero", Role::Fills(None), &[1]),
    (
        "memcmp bcmp memchr memrchr strncmp strncasecmp strncpy",
        Role::Scans,
        &[2],
    ),
    ("strnlen strndup", Role::Scans, &[1]),
    (
        "strlen strcmp strcasecmp strcoll strchr strrchr strstr strspn strcspn strpbrk strcpy stpcpy strcat strncat \
      strlcpy strlcat strdup memmem atoi atol atoll sprintf snprintf",
        Role::Scans,
        &[],
    ),
    (
        "add_overflow sub_overflow mul_overflow htonl htons ntohl ntohs va_arg",
        Role::Computes,
        &[],
    ),
    ("free free_sized mlock munlock", Role::Releases, &[]),
];

pub(crate) fn role_of(name: &str) -> Option<(Role, &'static [usize])> {
    let name = name.strip_prefix("__builtin_").unwrap_or(name);
    ROLES
        .iter()
        .find(|it| it.0.split_whitespace().any(|own| own == name))
        .map(|it| (it.1, it.2))
}
