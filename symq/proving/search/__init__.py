"""Finding certificates and arguments. Nothing here is trusted: the kernel checks it all."""
