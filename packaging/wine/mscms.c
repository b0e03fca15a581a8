/* Stands in for Windows' colour management, in which Wine 8 aborts when Qt asks for a screen's
   profile. Exported under every name that Qt asks for, it says that there is none. */

void *nothing(void) { return 0; }
