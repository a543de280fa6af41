// Command tdadb stores points and answers exact questions about them: nearest
// neighbours, the minimum spanning tree, clusters and the mergegram.
//
// Run "tdadb help" for the commands, or "tdadb shell DB" to work interactively.
package main

import (
	"os"

	"github.com/tdadb/tdadb/internal/cli"
)

func main() { os.Exit(cli.Main()) }
