//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// The queries are stored plus 128, so each sum starts at −128 times the row's.
#define START(point, a, b, c, d) \
	IMUL3L $-128, (point*TilePoint__size+TilePoint_Sum)(BX), R8; \
	VPBROADCASTD R8, a; VMOVDQA32 a, b; VMOVDQA32 a, c; VMOVDQA32 a, d

#define DOTS(row, a, b, c, d) \
	VPBROADCASTD row, Z4; \
	VPDPBUSD Z4, Z0, a; VPDPBUSD Z4, Z1, b; VPDPBUSD Z4, Z2, c; VPDPBUSD Z4, Z3, d

// EIGHT tests the queries from the given one, whose dot products are in Y0.
#define EIGHT(query, point) \
	VCVTDQ2PD Y0, Z1; \
	VMULPD (TileRows_Scales+8*(query))(DI), Z1, Z1; \
	VFNMADD213PD Z5, Z6, Z1; \
	VCMPPD $2, (TileRows_Limits+8*(query))(DI), Z1, K1; \
	KMOVB K1, (8*point+(query)/8)(SI)

#define SIXTEEN(dots, query, point) \
	VMOVDQA32 dots, Z0; EIGHT(query, point); \
	VEXTRACTI64X4 $1, dots, Y0; EIGHT(query+8, point)

#define FINISH(point, a, b, c, d) \
	VBROADCASTSD (point*TilePoint__size+TilePoint_Squares)(BX), Z5; \
	VBROADCASTSD (point*TilePoint__size+TilePoint_Step)(BX), Z6; \
	SIXTEEN(a, 0, point); SIXTEEN(b, 16, point); SIXTEEN(c, 32, point); SIXTEEN(d, 48, point)

// func tileVNNI(queries *TileRows, codes []int8, points *[TilePoints]TilePoint) [TilePoints]uint64
TEXT ·tileVNNI(SB), NOSPLIT, $0-72
	MOVQ queries+0(FP), DI
	MOVQ codes_base+8(FP), DX
	MOVQ codes_len+16(FP), R9
	MOVQ points+32(FP), BX
	LEAQ ret+40(FP), SI
	MOVQ TileRows_packed(DI), AX
	SHRQ $2, R9 // the length of a row
	LEAQ (R9)(R9*2), R10
	MOVQ R9, CX
	START(0, Z16, Z17, Z18, Z19)
	START(1, Z20, Z21, Z22, Z23)
	START(2, Z24, Z25, Z26, Z27)
	START(3, Z28, Z29, Z30, Z31)

four:
	VMOVDQU32 (AX), Z0
	VMOVDQU32 64(AX), Z1
	VMOVDQU32 128(AX), Z2
	VMOVDQU32 192(AX), Z3
	DOTS((DX), Z16, Z17, Z18, Z19)
	DOTS((DX)(R9*1), Z20, Z21, Z22, Z23)
	DOTS((DX)(R9*2), Z24, Z25, Z26, Z27)
	DOTS((DX)(R10*1), Z28, Z29, Z30, Z31)
	ADDQ $256, AX
	ADDQ $4, DX
	SUBQ $4, CX
	JGT four

	FINISH(0, Z16, Z17, Z18, Z19)
	FINISH(1, Z20, Z21, Z22, Z23)
	FINISH(2, Z24, Z25, Z26, Z27)
	FINISH(3, Z28, Z29, Z30, Z31)
	VZEROUPPER
	RET
