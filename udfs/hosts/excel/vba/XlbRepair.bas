' Binds a workbook's formulas to this add-in. Workbooks without our functions are not touched.
Option Explicit
Option Private Module

Private opened As Collection
Private described As Boolean

' Excel refuses many calls while a workbook is still opening or leaving Protected View.
Public Sub RepairSoon(ByVal book As Object)
    If opened Is Nothing Then Set opened = New Collection
    opened.Add book
    Application.OnTime Now, OwnMacro("XlbAfterOpening")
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
    Dim wasSaved As Boolean
    If book Is ThisWorkbook Then Exit Sub
    wasSaved = book.Saved
    RepairBook book, IsOurs(book)
    If wasSaved And Not book.Saved Then book.Saved = True
End Sub

Private Function IsOurs(ByVal book As Object) As Boolean
    On Error Resume Next
    IsOurs = book.Names("@FORMAT_NAME@").Name <> ""
End Function

' Returns how many formulas or links could not be repaired. Unless thorough, only cells in error are tried.
Public Function RepairBook(ByVal book As Object, ByVal thorough As Boolean) As Long
    Dim links As Variant, link As Variant, sheet As Variant, found As Object, cell As Variant, mode As Long
    links = book.LinkSources(xlExcelLinks)
    If IsArray(links) Then
        For Each link In links
            If IsStaleLink(CStr(link)) Then RepairBook = RepairBook + Relinked(book, CStr(link))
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
                    RepairBook = RepairBook + EnteredAgain(cell)
                End If
            Next
        End If
    Next
    If mode <> 0 Then Application.Calculation = mode
    If mode = xlCalculationManual Then CalculateSheets book
End Function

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

Private Function Relinked(ByVal book As Object, ByVal link As String) As Long
    On Error Resume Next
    book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
    If Err.Number <> 0 Then Relinked = 1
End Function

Private Function FormulaCells(ByVal sheet As Object, ByVal thorough As Boolean) As Object
    Set FormulaCells = Nothing
    On Error Resume Next ' SpecialCells fails when it finds none.
    If thorough Then
        Set FormulaCells = sheet.Cells.SpecialCells(xlCellTypeFormulas)
    Else
        Set FormulaCells = sheet.Cells.SpecialCells(xlCellTypeFormulas, xlErrors)
    End If
End Function

Private Function CallsUs(ByVal formula As String) As Boolean
    Dim functionName As Variant, position As Long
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

Private Function EnteredAgain(ByVal cell As Object) As Long
    On Error Resume Next
    If cell.HasArray Then
        If cell.Address = cell.CurrentArray.Cells(1, 1).Address Then cell.CurrentArray.FormulaArray = Unmarked(cell.FormulaArray)
    Else
        cell.Formula2 = Unmarked(cell.Formula2)
        If Err.Number = 438 Then ' Excel 2019 and older have no Formula2.
            Err.Clear
            cell.Formula = Unmarked(cell.Formula)
        End If
    End If
    If Err.Number <> 0 Then EnteredAgain = 1
End Function
