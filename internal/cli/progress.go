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

	mu          sync.Mutex
	stage       string
	done, total int64
	timer       *time.Timer // draws the bar for the first time
	bar         *progressbar.ProgressBar
}

func (p *progressBar) show(stage string, done, total int64) {
	if p.w == nil || total <= 0 {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	shown := p.bar != nil
	if stage != p.stage || total != p.total {
		p.erase()
	}
	p.stage, p.done, p.total = stage, done, total
	if shown {
		p.draw()
	} else if p.timer == nil {
		p.timer = time.AfterFunc(progressDelay, func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			if p.timer != nil {
				p.draw()
			}
		})
	}
}

func (p *progressBar) draw() {
	if p.bar == nil {
		p.bar = progressbar.NewOptions64(p.total,
			progressbar.OptionSetWriter(p.w),
			progressbar.OptionSetDescription(runewidth.Truncate(escapeControls(p.stage, ""), 30, "...")),
			progressbar.OptionSetWidth(25),
			progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false),
			progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetRenderBlankState(true))
	}
	// A finished bar would stay on the screen. A failure to draw is no reason to stop.
	p.bar.Set64(min(p.done, p.total-1))
}

// step is like show, and cheap enough to call for every row.
func (p *progressBar) step(stage string, done, total int) {
	if done%64 == 0 {
		p.show(stage, int64(done), int64(total))
	}
}

// clear removes the bar, until work has gone on for a while again.
func (p *progressBar) clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.erase()
	if p.timer != nil {
		p.timer.Stop()
		p.timer = nil
	}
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
