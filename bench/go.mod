module github.com/tdadb/tdadb/bench

go 1.26.0

require gonum.org/v1/gonum v0.17.0

require github.com/philippgille/chromem-go v0.7.0
