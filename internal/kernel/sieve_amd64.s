//go:build !purego

#include "go_asm.h"
#include "textflag.h"

DATA counting<>+0(SB)/8, $0x0706050403020100
DATA counting<>+8(SB)/8, $0x0f0e0d0c0b0a0908
GLOBL counting<>(SB), RODATA|NOPTR, $16

DATA minSquares<>(SB)/8, $1e-280
GLOBL minSquares<>(SB), RODATA|NOPTR, $8

// LEAST8 spreads the least of Z0's eight integers over all of them.
#define LEAST8 \
	VSHUFI64X2 $0x4e, Z0, Z0, Z1; VPMINUQ Z1, Z0, Z0; \
	VPERMQ $0x4e, Z0, Z1; VPMINUQ Z1, Z0, Z0; \
	VPSHUFD $0x4e, Z0, Z1; VPMINUQ Z1, Z0, Z0

// func nearest512(keys *Keys, mask uint64, limit float64) (lane int, rest uint64)
TEXT ·nearest512(SB), NOSPLIT, $0-40
	MOVQ keys+0(FP), AX
	MOVQ mask+8(FP), BX
	VBROADCASTSD limit+16(FP), Z6
	VPMOVZXBQ counting<>(SB), Z2 // the lanes' numbers
	MOVQ $8, DX
	VPBROADCASTQ DX, Z3
	MOVQ $63, DX
	VPBROADCASTQ DX, Z4
	VPTERNLOGQ $0xff, Z0, Z0, Z0
	XORQ R8, R8
	XORQ CX, CX

eight:
	KMOVB BX, K1
	VMOVUPD (AX)(CX*8), Z1
	VCMPPD $2, Z6, Z1, K1, K1
	VPTERNLOGQ $0xd8, Z4, Z2, Z1 // the lane replaces the key's lowest bits
	VPMINUQ Z1, Z0, K1, Z0
	VPADDQ Z3, Z2, Z2
	KMOVB K1, DX
	SHLQ CX, DX
	ORQ DX, R8
	ADDQ $8, CX
	SHRQ $8, BX
	JNZ eight

	MOVQ $-1, DX
	TESTQ R8, R8
	JZ done
	LEAST8
	VMOVQ X0, DX
	ANDQ $63, DX
	BTRQ DX, R8

done:
	VZEROUPPER
	MOVQ DX, lane+24(FP)
	MOVQ R8, rest+32(FP)
	RET

// func sift512(s *Sieve, query, boxes, columns []float64, n int, tag uint32)
//
// Z2 and Z3 hold the boxes' keys, and Z8 and Z9 the same with each block's number
// in the lowest bits. R8 masks the blocks left, Z6 is the limit, Z7 the least
// halves, and R11 the length of the lists.
TEXT ·sift512(SB), NOSPLIT, $0-92
	MOVQ s+0(FP), DI
	MOVQ query_base+8(FP), AX
	MOVQ query_len+16(FP), R10
	MOVQ boxes_base+32(FP), DX
	VBROADCASTSD Sieve_Limit(DI), Z6
	VXORPD X2, X2, X2
	VXORPD X3, X3, X3
	XORQ SI, SI

box:
	VBROADCASTSD (AX)(SI*8), Z4
	VMAXPD (DX), Z4, Z0
	VMAXPD 64(DX), Z4, Z1
	VMINPD 128(DX), Z0, Z0
	VMINPD 192(DX), Z1, Z1
	VSUBPD Z0, Z4, Z0
	VSUBPD Z1, Z4, Z1
	VMULPD Z0, Z0, Z0
	VMULPD Z1, Z1, Z1
	VADDPD Z0, Z2, Z2
	VADDPD Z1, Z3, Z3
	ADDQ $256, DX
	INCQ SI
	CMPQ SI, R10
	JLT box

	MOVQ n+80(FP), CX
	ADDQ $15, CX
	SHRQ $4, CX
	MOVQ $-1, R8
	BZHIQ CX, R8, R8
	VPMOVZXBD counting<>(SB), Z10
	VPMOVZXBQ counting<>(SB), Z0
	VPMOVZXBQ counting<>+8(SB), Z1
	MOVQ $15, DX
	VPBROADCASTQ DX, Z4
	VMOVAPD Z2, Z8
	VMOVAPD Z3, Z9
	VPTERNLOGQ $0xd8, Z4, Z0, Z8
	VPTERNLOGQ $0xd8, Z4, Z1, Z9
	VMOVDQU32 Sieve_least(DI), Z7
	MOVQ Sieve_Keys+8(DI), R11
	MOVQ R10, R12
	SHLQ $7, R12 // the bytes in a block
	XORQ R13, R13 // the blocks asked for ahead of time

block:
	VCMPPD $2, Z6, Z2, K1
	VCMPPD $2, Z6, Z3, K2
	KUNPCKBW K1, K2, K1
	KMOVW K1, DX
	ANDQ DX, R8
	JZ done
	KMOVW R8, K1
	KSHIFTRW $8, K1, K2
	VPTERNLOGQ $0xff, Z0, Z0, Z0
	VPMINUQ Z8, Z0, K1, Z0
	VPMINUQ Z9, Z0, K2, Z0
	LEAST8

	// Once few blocks are left, their cache misses can overlap.
	POPCNTQ R8, DX
	CMPQ DX, $8
	JGT chosen
	ANDNQ R8, R13, BX
	JZ chosen
	MOVQ R8, R13

ahead:
	TZCNTQ BX, DX
	IMULQ R12, DX
	ADDQ columns_base+56(FP), DX
	PREFETCHT0 (DX)
	PREFETCHT0 64(DX)
	PREFETCHT0 128(DX)
	PREFETCHT0 192(DX)
	PREFETCHT0 256(DX)
	PREFETCHT0 320(DX)
	BLSRQ BX, BX
	JNZ ahead

chosen:
	VMOVQ X0, BX
	ANDQ $15, BX
	BTRQ BX, R8
	MOVQ BX, DX
	IMULQ R12, DX
	ADDQ columns_base+56(FP), DX
	VXORPD X0, X0, X0
	VXORPD X1, X1, X1
	XORQ SI, SI

point:
	VBROADCASTSD (AX)(SI*8), Z4
	VSUBPD 64(DX), Z4, Z5
	VSUBPD (DX), Z4, Z4
	VMULPD Z4, Z4, Z4
	VMULPD Z5, Z5, Z5
	VADDPD Z4, Z0, Z0
	VADDPD Z5, Z1, Z1
	ADDQ $128, DX
	INCQ SI
	CMPQ SI, R10
	JLT point

	VCMPPD $2, Z6, Z0, K1
	VCMPPD $2, Z6, Z1, K2
	KUNPCKBW K1, K2, K1
	KMOVW K1, R9
	SHLQ $4, BX
	MOVQ n+80(FP), CX
	SUBQ BX, CX
	MOVQ $16, DX
	CMPQ CX, DX
	CMOVQGT DX, CX
	BZHIQ CX, R9, R9
	JZ block

	// Append the keys and tags under the limit.
	KMOVW R9, K1
	KSHIFTRW $8, K1, K2
	ADDL tag+88(FP), BX
	VPBROADCASTD BX, Z4
	VPADDD Z10, Z4, Z4
	VPCOMPRESSD.Z Z4, K1, Z4
	MOVQ Sieve_Tags(DI), DX
	VMOVDQU32 Z4, (DX)(R11*4)
	VCOMPRESSPD.Z Z0, K1, Z0
	VCOMPRESSPD.Z Z1, K2, Z1
	MOVQ Sieve_Keys(DI), DX
	LEAQ (DX)(R11*8), DX
	MOVBLZX R9, CX
	POPCNTL CX, CX
	POPCNTL R9, R9
	VMOVUPD Z0, (DX)
	VMOVUPD Z1, (DX)(CX*8)
	ADDQ R9, R11
	CMPQ Sieve_factor(DI), $0
	JEQ block
	VPXOR X5, X5, X5

merge:
	VALIGND $15, Z5, Z7, Z4
	VPMINSD.BCST 4(DX), Z7, Z7
	VPMAXSD Z4, Z7, Z7
	ADDQ $8, DX
	DECQ R9
	JNZ merge

	// Limit = min(Limit, max(kth()·factor, MinSquares))
	VALIGND $15, Z7, Z7, Z4
	VMOVD X4, DX
	ADDL $2, DX
	MOVL $const_infiniteHalf, CX
	CMPL DX, CX
	CMOVLGT CX, DX
	SHLQ $32, DX
	VMOVQ DX, X4
	VMULSD Sieve_factor(DI), X4, X4
	VMAXSD minSquares<>(SB), X4, X4
	VMINSD X6, X4, X4
	VBROADCASTSD X4, Z6
	JMP block

done:
	VMOVDQU32 Z7, Sieve_least(DI)
	VMOVSD X6, Sieve_Limit(DI)
	MOVQ R11, Sieve_Keys+8(DI)
	MOVQ R11, Sieve_Tags+8(DI)
	VZEROUPPER
	RET
