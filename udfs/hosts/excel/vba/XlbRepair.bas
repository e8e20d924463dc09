' Binds a workbook's formulas to this add-in. Workbooks without our functions are not touched.
Option Explicit
Option Private Module

Private opened As Collection
Private described As Boolean
' Of the repair under way.
Private failures As Long
Private firstFailure As String

' Excel refuses many calls while a workbook is still opening or leaving Protected View.
Public Sub RepairSoon(ByVal book As Object)
    If opened Is Nothing Then Set opened = New Collection
    opened.Add book
    On Error GoTo refused
    Application.OnTime Now, OwnMacro("XlbAfterOpening")
    Exit Sub
refused:
    ShowStatus "xl_behavior could not look at this workbook. If cells show #NAME?, press Repair formulas."
End Sub

Private Sub ShowStatus(ByVal status As String)
    On Error Resume Next
    Application.StatusBar = status
End Sub

Public Sub XlbAfterOpening()
    Dim book As Variant, waiting As Collection
    On Error Resume Next
    ' Help can be set only while some workbook is in view, so this is tried until it works.
    If Not described Then described = DescribeFunctions()
    ThisWorkbook.Saved = True
    If opened Is Nothing Then Exit Sub
    Set waiting = opened
    Set opened = Nothing
    If ProfileSetting("repair_on_open") = "no" Then Exit Sub
    For Each book In waiting
        RepairQuietly book
    Next
End Sub

Private Sub RepairQuietly(ByVal book As Object)
    Dim wasSaved As Boolean, message As String
    If book Is ThisWorkbook Then Exit Sub
    wasSaved = book.Saved
    message = RepairBook(book, IsOurs(book))
    If wasSaved And Not book.Saved Then book.Saved = True
    If message <> "" Then MsgBox book.Name & ": " & message, vbExclamation, "xl_behavior"
End Sub

Private Function IsOurs(ByVal book As Object) As Boolean
    On Error Resume Next
    IsOurs = book.Names("@FORMAT_NAME@").Name <> ""
End Function

' Returns what could not be repaired, if anything. Unless thorough, only cells in error are tried.
Public Function RepairBook(ByVal book As Object, ByVal thorough As Boolean) As String
    Dim mode As Long
    failures = 0
    On Error Resume Next ' Whatever stops a step, the next one gives Excel its calculation back.
    Application.EnableCancelKey = xlErrorHandler
    Err.Clear
    RepairAll book, thorough, mode
    If Err.Number <> 0 Then NoteFailure "the rest of the workbook", Err.Description
    Err.Clear
    If mode <> 0 Then Application.Calculation = mode
    If mode = xlCalculationManual Then CalculateSheets book
    If Err.Number <> 0 Then NoteFailure "the calculation, under Formulas, Calculation Options", Err.Description
    If failures > 0 Then RepairBook = "The repair failed in " & failures & " place(s), first at " & firstFailure & vbLf & vbLf & _
        "Unprotect the sheet and press Repair formulas. If that fails too, select the cell, press F2 and enter it again."
End Function

Private Sub NoteFailure(ByVal place As String, ByVal cause As String)
    If failures = 0 Then firstFailure = place & ". Excel says: " & cause
    failures = failures + 1
End Sub

' Sets mode to the calculation that it has switched off.
Private Sub RepairAll(ByVal book As Object, ByVal thorough As Boolean, ByRef mode As Long)
    Dim links As Variant, link As Variant, sheet As Variant, found As Object, cell As Variant
    links = book.LinkSources(xlExcelLinks)
    If IsArray(links) Then
        For Each link In links
            If IsStaleLink(CStr(link)) Then Relink book, CStr(link)
        Next
    End If
    For Each sheet In book.Worksheets
        Set found = FormulaCells(sheet, thorough)
        If Not found Is Nothing Then
            For Each cell In found
                If CallsUs(cell.Formula) Then
                    If mode = 0 Then
                        mode = Application.Calculation
                        Application.Calculation = xlCalculationManual
                    End If
                    EnterAgain cell
                End If
            Next
        End If
    Next
End Sub

Private Sub CalculateSheets(ByVal book As Object)
    Dim sheet As Variant
    For Each sheet In book.Worksheets
        sheet.Calculate
    Next
End Sub

Private Function IsStaleLink(ByVal link As String) As Boolean
    Dim fileName As String
    fileName = Mid$(link, InStrRev(Replace(link, "/", "\"), "\") + 1)
    IsStaleLink = LCase$(fileName) = LCase$(ThisWorkbook.Name) And LCase$(link) <> LCase$(ThisWorkbook.FullName)
End Function

Private Sub Relink(ByVal book As Object, ByVal link As String)
    On Error Resume Next
    book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
    If Err.Number <> 0 Then NoteFailure "the link to " & link, Err.Description
End Sub

' SpecialCells gives one error both when it finds no cell and when it may not look.
Private Function FormulaCells(ByVal sheet As Object, ByVal thorough As Boolean) As Object
    Dim some As Variant, found As Object
    Set FormulaCells = Nothing
    On Error Resume Next
    If thorough Then
        Set found = sheet.Cells.SpecialCells(xlCellTypeFormulas)
    Else
        Set found = sheet.Cells.SpecialCells(xlCellTypeFormulas, xlErrors)
    End If
    On Error GoTo 0
    If Not found Is Nothing Then
        Set FormulaCells = found
    ElseIf thorough Then
        some = sheet.UsedRange.HasFormula ' Null if only some cells have one.
        If IsNull(some) Then some = True
        If some Then Set FormulaCells = sheet.UsedRange
    End If
End Function

Private Function CallsUs(ByVal formula As String) As Boolean
    Dim functionName As Variant, position As Long
    If Left$(formula, 1) <> "=" Then Exit Function
    formula = UCase$(Unmarked(formula))
    For Each functionName In Split(FunctionNames(), ",")
        position = InStr(formula, functionName & "(")
        Do While position > 1
            If Not Mid$(formula, position - 1, 1) Like "[A-Z0-9_.]" Then
                CallsUs = True
                Exit Function
            End If
            position = InStr(position + 1, formula, functionName & "(")
        Loop
    Next
End Function

' Excel marks a function that it could not find.
Private Function Unmarked(ByVal formula As String) As String
    Unmarked = Replace(formula, "_xludf.", "")
End Function

Private Sub EnterAgain(ByVal cell As Object)
    If Not cell.HasFormula Then Exit Sub ' Text that looks like a formula stays text.
    On Error Resume Next
    If cell.HasArray Then
        If cell.Address = cell.CurrentArray.Cells(1, 1).Address Then cell.CurrentArray.FormulaArray = Unmarked(cell.FormulaArray)
    Else
        cell.Formula2 = Unmarked(cell.Formula2)
        If Err.Number <> 0 And Err.Number <> 18 Then ' Excel 2019 and older refuse it, with 438 or 1004.
            Err.Clear
            cell.Formula = Unmarked(cell.Formula)
        End If
    End If
    If Err.Number = 18 Then ' The user has pressed Esc.
        On Error GoTo 0
        Err.Raise 18
    End If
    If Err.Number <> 0 Then NoteFailure "'" & cell.Worksheet.Name & "'!" & cell.Address, Err.Description
End Sub
