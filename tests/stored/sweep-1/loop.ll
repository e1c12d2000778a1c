; ModuleID = 'loop.c'
source_filename = "loop.c"
target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-pc-linux-gnu"

; Function Attrs: noinline nounwind optnone uwtable
define dso_local i32 @mean(ptr noundef %0) #0 !dbg !9 {
  %2 = alloca ptr, align 8
  %3 = alloca i32, align 4
  store ptr %0, ptr %2, align 8
    #dbg_declare(ptr %2, !15, !DIExpression(), !16)
    #dbg_declare(ptr %3, !17, !DIExpression(), !18)
  store i32 0, ptr %3, align 4, !dbg !18
  br label %4, !dbg !19

4:                                                ; preds = %12, %1
  %5 = load i32, ptr %3, align 4, !dbg !20
  %6 = icmp slt i32 %5, 10, !dbg !21
  br i1 %6, label %7, label %10, !dbg !22

7:                                                ; preds = %4
  %8 = call i32 @sensor(), !dbg !23
  %9 = icmp ne i32 %8, 0, !dbg !22
  br label %10

10:                                               ; preds = %7, %4
  %11 = phi i1 [ false, %4 ], [ %9, %7 ], !dbg !24
  br i1 %11, label %12, label %15, !dbg !19

12:                                               ; preds = %10
  %13 = load i32, ptr %3, align 4, !dbg !25
  %14 = add nsw i32 %13, 1, !dbg !25
  store i32 %14, ptr %3, align 4, !dbg !25
  br label %4, !dbg !19, !llvm.loop !26

15:                                               ; preds = %10
  %16 = load i32, ptr %3, align 4, !dbg !28
  %17 = call i32 @share(i32 noundef 100, i32 noundef %16), !dbg !29
  %18 = load ptr, ptr %2, align 8, !dbg !30
  store i32 %17, ptr %18, align 4, !dbg !31
  ret i32 %17, !dbg !32
}

declare i32 @sensor() #1

; Function Attrs: noinline nounwind optnone uwtable
define internal i32 @share(i32 noundef %0, i32 noundef %1) #0 !dbg !33 {
  %3 = alloca i32, align 4
  %4 = alloca i32, align 4
  store i32 %0, ptr %3, align 4
    #dbg_declare(ptr %3, !36, !DIExpression(), !37)
  store i32 %1, ptr %4, align 4
    #dbg_declare(ptr %4, !38, !DIExpression(), !39)
  %5 = load i32, ptr %3, align 4, !dbg !40
  %6 = load i32, ptr %4, align 4, !dbg !41
  %7 = sdiv i32 %5, %6, !dbg !42
  ret i32 %7, !dbg !43
}

attributes #0 = { noinline nounwind optnone uwtable "frame-pointer"="all" "min-legal-vector-width"="0" "no-trapping-math"="true" "stack-protector-buffer-size"="8" "target-cpu"="x86-64" "target-features"="+cmov,+cx8,+fxsr,+mmx,+sse,+sse2,+x87" "tune-cpu"="generic" }
attributes #1 = { "frame-pointer"="all" "no-trapping-math"="true" "stack-protector-buffer-size"="8" "target-cpu"="x86-64" "target-features"="+cmov,+cx8,+fxsr,+mmx,+sse,+sse2,+x87" "tune-cpu"="generic" }

!llvm.dbg.cu = !{!0}
!llvm.module.flags = !{!2, !3, !4, !5, !6, !7, !8}

!0 = distinct !DICompileUnit(language: DW_LANG_C11, file: !1, isOptimized: false, runtimeVersion: 0, emissionKind: FullDebug, splitDebugInlining: false, nameTableKind: None)
!1 = !DIFile(filename: "loop.c", directory: ".", checksumkind: CSK_MD5, checksum: "6245f773f451ce0bf032349c39bb9970")
!2 = !{i32 7, !"Dwarf Version", i32 5}
!3 = !{i32 2, !"Debug Info Version", i32 3}
!4 = !{i32 1, !"wchar_size", i32 4}
!5 = !{i32 8, !"PIC Level", i32 2}
!6 = !{i32 7, !"PIE Level", i32 2}
!7 = !{i32 7, !"uwtable", i32 2}
!8 = !{i32 7, !"frame-pointer", i32 2}
!9 = distinct !DISubprogram(name: "mean", scope: !1, file: !1, line: 3, type: !10, scopeLine: 3, flags: DIFlagPrototyped, spFlags: DISPFlagDefinition, unit: !0, retainedNodes: !14)
!10 = !DISubroutineType(types: !11)
!11 = !{!12, !13}
!12 = !DIBasicType(name: "int", size: 32, encoding: DW_ATE_signed)
!13 = !DIDerivedType(tag: DW_TAG_pointer_type, baseType: !12, size: 64)
!14 = !{}
!15 = !DILocalVariable(name: "out", arg: 1, scope: !9, file: !1, line: 3, type: !13)
!16 = !DILocation(line: 3, column: 15, scope: !9)
!17 = !DILocalVariable(name: "count", scope: !9, file: !1, line: 4, type: !12)
!18 = !DILocation(line: 4, column: 7, scope: !9)
!19 = !DILocation(line: 5, column: 3, scope: !9)
!20 = !DILocation(line: 5, column: 10, scope: !9)
!21 = !DILocation(line: 5, column: 16, scope: !9)
!22 = !DILocation(line: 5, column: 21, scope: !9)
!23 = !DILocation(line: 5, column: 24, scope: !9)
!24 = !DILocation(line: 0, scope: !9)
!25 = !DILocation(line: 5, column: 39, scope: !9)
!26 = distinct !{!26, !19, !25, !27}
!27 = !{!"llvm.loop.mustprogress"}
!28 = !DILocation(line: 6, column: 28, scope: !9)
!29 = !DILocation(line: 6, column: 17, scope: !9)
!30 = !DILocation(line: 6, column: 11, scope: !9)
!31 = !DILocation(line: 6, column: 15, scope: !9)
!32 = !DILocation(line: 6, column: 3, scope: !9)
!33 = distinct !DISubprogram(name: "share", scope: !1, file: !1, line: 2, type: !34, scopeLine: 2, flags: DIFlagPrototyped, spFlags: DISPFlagLocalToUnit | DISPFlagDefinition, unit: !0, retainedNodes: !14)
!34 = !DISubroutineType(types: !35)
!35 = !{!12, !12, !12}
!36 = !DILocalVariable(name: "total", arg: 1, scope: !33, file: !1, line: 2, type: !12)
!37 = !DILocation(line: 2, column: 22, scope: !33)
!38 = !DILocalVariable(name: "parts", arg: 2, scope: !33, file: !1, line: 2, type: !12)
!39 = !DILocation(line: 2, column: 33, scope: !33)
!40 = !DILocation(line: 2, column: 49, scope: !33)
!41 = !DILocation(line: 2, column: 57, scope: !33)
!42 = !DILocation(line: 2, column: 55, scope: !33)
!43 = !DILocation(line: 2, column: 42, scope: !33)
