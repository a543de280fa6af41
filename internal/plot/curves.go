package plot

import "math"

// A Curve is a measured percentage at each step of an experiment.
type Curve struct {
	Name    string
	Percent []float64
}

// Curves plots each curve, which has a value for every step, against the steps.
func Curves(path, title, xLabel, yLabel string, steps []float64, curves []Curve) error {
	f := newFigure(title, "", 420, 320)
	f.X.Label.Text, f.Y.Label.Text = xLabel, yLabel
	f.X.Min, f.X.Max, f.Y.Min, f.Y.Max = 0, math.SmallestNonzeroFloat32, 0, 102
	for _, x := range steps {
		f.X.Max = max(f.X.Max, 1.03*x)
	}
	f.Add(layer(drawGrid))
	for i, curve := range curves {
		c := clusterColors[i%len(clusterColors)]
		f.legend = append(f.legend, legendEntry{c, curve.Name})
		f.Add(penLayer(len(steps), func(pen pen) {
			for j, x := range steps {
				at, before := xy{x, curve.Percent[j]}, max(j-1, 0)
				pen.line(xy{steps[before], curve.Percent[before]}, at, 1.5, c)
				pen.dot(at, 2.5, c)
			}
		}))
	}
	return f.save(path)
}
