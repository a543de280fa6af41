// Usage: nanoflann POINTS.npy QUERIES.npy, compiled with -DWIDTH=n. It prints the
// seconds of each build and of each pass over the queries, and the distances.
#include <nanoflann.hpp>

#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <type_traits>
#include <vector>

struct Cloud {
  std::vector<double> values;
  explicit Cloud(const char *path) {
    const long header = 128;
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    values.resize((long(file.tellg()) - header) / sizeof(double));
    file.seekg(header).read(reinterpret_cast<char *>(values.data()), values.size() * sizeof(double));
  }
  size_t kdtree_get_point_count() const { return values.size() / WIDTH; }
  double kdtree_get_pt(size_t i, size_t j) const { return values[i * WIDTH + j]; }
  template <class Box> bool kdtree_get_bbox(Box &) const { return false; }
};

using Distance = std::conditional_t<(WIDTH <= 3), nanoflann::L2_Simple_Adaptor<double, Cloud>, nanoflann::L2_Adaptor<double, Cloud>>;
using Tree = nanoflann::KDTreeSingleIndexAdaptor<Distance, Cloud, WIDTH>;

template <class Work> void printTimes(const char *name, Work work) {
  printf("\"%s\": [", name);
  for (int pass = 0; pass < 3; pass++) {
    auto start = std::chrono::steady_clock::now();
    work();
    printf("%s%g", pass ? ", " : "", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  printf("], ");
}

int main(int, char **argv) {
  const size_t k = 10;
  const nanoflann::KDTreeSingleIndexAdaptorParams leaves(16);
  Cloud points(argv[1]), queries(argv[2]);
  printf("{");
  printTimes("builds", [&] { Tree tree(WIDTH, points, leaves); });
  Tree tree(WIDTH, points, leaves);
  std::vector<double> squares(queries.kdtree_get_point_count() * k);
  std::vector<uint32_t> found(squares.size());
  printTimes("passes", [&] {
    for (size_t i = 0; i < queries.kdtree_get_point_count(); i++)
      tree.knnSearch(&queries.values[i * WIDTH], k, &found[i * k], &squares[i * k]);
  });
  printf("\"answers\": [");
  for (size_t i = 0; i < squares.size(); i++) printf("%s%.17g", i ? ", " : "", std::sqrt(squares[i]));
  printf("]}\n");
}
