package cli

import (
	"io"
	"sync"
	"time"

	"github.com/mattn/go-runewidth"
	"github.com/schollz/progressbar/v3"
)

// progressDelay keeps the bar away from work that is soon over.
const progressDelay = 300 * time.Millisecond

// progressBar shows the current stage of long work, and gets out of the way of
// anything else that is written to the terminal.
type progressBar struct {
	w io.Writer // nil where there is no terminal

	mu    sync.Mutex
	quiet time.Time // nothing is shown before this
	stage string
	total int64
	bar   *progressbar.ProgressBar
}

func (p *progressBar) show(stage string, done, total int64) {
	if p.w == nil || total <= 0 {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Now().Before(p.quiet) {
		return
	}
	if p.bar == nil || stage != p.stage || total != p.total {
		p.erase()
		p.stage, p.total = stage, total
		p.bar = progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(p.w),
			progressbar.OptionSetDescription(runewidth.Truncate(escapeControls(stage, ""), 30, "...")),
			progressbar.OptionSetWidth(25),
			progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false),
			progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetRenderBlankState(true))
	}
	// A finished bar would stay on the screen. A failure to draw is no reason to stop.
	p.bar.Set64(min(done, total-1))
}

// step is like show, and cheap enough to call for every row.
func (p *progressBar) step(stage string, done, total int) {
	if done%64 == 0 {
		p.show(stage, int64(done), int64(total))
	}
}

// clear removes the bar, and keeps it away for a moment.
func (p *progressBar) clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.erase()
	p.quiet = time.Now().Add(progressDelay)
}

func (p *progressBar) erase() {
	if p.bar != nil {
		p.bar.Clear()
		p.bar = nil
	}
}

// clearing returns a writer that clears the bar before it writes to w.
func (p *progressBar) clearing(w io.Writer) io.Writer { return clearingWriter{p, w} }

type clearingWriter struct {
	bar *progressBar
	w   io.Writer
}

func (c clearingWriter) Write(b []byte) (int, error) {
	c.bar.clear()
	return c.w.Write(b)
}
