//! All contact with the outside: capture files and network interfaces.
