package cli

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"image"
	"image/draw"
	"image/jpeg"
	"image/png"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tdadb/tdadb/internal/synth"
)

func TestShapes(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:  "testdata/shapes",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status},
		Setup: func(env *testscript.Env) error {
			return errors.Join(writeClouds(env.WorkDir), writeImages(env.WorkDir))
		},
	})
}

// writeClouds writes noisy copies of two clouds, as a/0.txt to b/5.txt.
func writeClouds(dir string) (err error) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, class := range []string{"a", "b"} {
		original := synth.Ball(r, 20, 2)
		err = errors.Join(err, os.Mkdir(filepath.Join(dir, class), 0o777))
		for i := range 6 {
			var file []byte
			for _, p := range synth.Noisy(r, original, 0.01) {
				file = fmt.Appendln(file, p[0], p[1])
			}
			err = errors.Join(err, os.WriteFile(filepath.Join(dir, class, fmt.Sprint(i, ".txt")), file, 0o666))
		}
	}
	return err
}

func writeImages(dir string) error {
	rectangle := func(width, height int) image.Image {
		img := image.NewGray(image.Rect(0, 0, 64, 64))
		draw.Draw(img, image.Rect(10, 10, 10+width, 10+height), image.White, image.Point{}, draw.Src)
		return img
	}
	var square, bar, upright, blank bytes.Buffer
	err := errors.Join(png.Encode(&square, rectangle(30, 30)), png.Encode(&bar, rectangle(40, 14)),
		jpeg.Encode(&upright, rectangle(14, 40), nil), png.Encode(&blank, rectangle(0, 0)))

	// A header that claims 100,000 pixels each way.
	huge := bytes.Clone(blank.Bytes())
	binary.BigEndian.PutUint64(huge[16:], 100_000<<32|100_000)
	binary.BigEndian.PutUint32(huge[29:], crc32.ChecksumIEEE(huge[12:29]))

	for name, data := range map[string][]byte{
		"square.png": square.Bytes(), "bar.png": bar.Bytes(), "upright.jpg": upright.Bytes(),
		"blank.png": blank.Bytes(), "cut.png": square.Bytes()[:50], "huge.png": huge,
	} {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), data, 0o666))
	}
	return err
}
