// Unproved copies a tree without its first fault edge, which no planner would write.
// It is built with the release's source, so that it writes the release's format.
package main

import (
	"log"
	"os"

	"mcrt/loader"
	"mcrt/treefmt"
)

func main() {
	file, err := loader.Open(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	var tables []treefmt.Table
	for id := range treefmt.TableID(file.Tables()) {
		tables = append(tables, file.Table(id))
	}
	tables[0].Checks[0].Fault = treefmt.NoTable
	encoded, err := treefmt.Encode(file.System, "default", tables)
	if err == nil {
		err = os.WriteFile(os.Args[2], encoded, 0o644)
	}
	if err != nil {
		log.Fatal(err)
	}
}
