// Release builds an archive of the tdadb command for every supported platform,
// without cgo. Run it from the root of the repository:
//
//	go run ./internal/release
package main

import (
	"archive/zip"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// beside is what an archive holds besides the command.
var beside = []string{"README.md", "LICENSE", "CONTRIBUTING.md", "docs", "examples/sample.csv", "examples/tour.tdsh"}

func main() {
	out := flag.String("out", "dist", "the `folder` for the archives")
	platforms := flag.String("platforms", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64", "a `list` of system/architecture")
	version := flag.String("version", "", "what tdadb --version prints, in place of the module's version")
	flag.Parse()
	log.SetFlags(0)
	for platform := range strings.SplitSeq(*platforms, ",") {
		system, arch, _ := strings.Cut(platform, "/")
		archive := filepath.Join(*out, fmt.Sprintf("tdadb-%s-%s.zip", system, arch))
		if err := build(archive, system, arch, *version); err != nil {
			log.Fatalf("%s: %v", platform, err)
		}
		fmt.Println(archive)
	}
}

func build(archive, system, arch, version string) error {
	stage, err := os.MkdirTemp("", "tdadb-release-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(stage)
	dir := filepath.Join(stage, "tdadb")
	flags := "-ldflags=-s -w -X github.com/tdadb/tdadb/internal/cli.version=" + version
	cmd := exec.Command("go", "build", "-trimpath", flags, "-o", dir+string(filepath.Separator), "./cmd/tdadb")
	cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch), os.Stderr
	if err := cmd.Run(); err != nil {
		return err
	}
	for _, name := range beside {
		if err := copyPath(filepath.Join(dir, name), name); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(filepath.Dir(archive), 0o777); err != nil {
		return err
	}
	file, err := os.Create(archive)
	if err != nil {
		return err
	}
	zipped := zip.NewWriter(file)
	return errors.Join(zipped.AddFS(os.DirFS(stage)), zipped.Close(), file.Close())
}

func copyPath(dst, src string) error {
	if info, err := os.Stat(src); err == nil && info.IsDir() {
		return os.CopyFS(dst, os.DirFS(src))
	}
	data, err := os.ReadFile(src)
	if err != nil {
		return err
	}
	return errors.Join(os.MkdirAll(filepath.Dir(dst), 0o777), os.WriteFile(dst, data, 0o666))
}
