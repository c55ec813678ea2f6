// Dispatch is the dispatcher and nothing else, for an emulator to start under that name.
package main

import _ "mcrt/internal/realtime" // whose init never returns

func main() {}
