' The ribbon's callback. Python decides what a button does, and sends one step at a time.
Option Explicit
Option Private Module

Private waitingToken As String
Private waitingBook As Object
Private waitingUntil As Date

Public Sub XlbPress(ByVal control As Object)
    On Error GoTo failed
    ForgetFault
    If ActiveWorkbook Is Nothing Then Workbooks.Add
    Converse CallPython("press", Array(control.Tag)), ActiveWorkbook
    Exit Sub
failed:
    ShowFault Err.Description
End Sub

Public Sub XlbResume()
    Dim token As String
    On Error GoTo failed
    token = waitingToken
    waitingToken = ""
    If token <> "" Then Converse CallPython("resume", Array(token, "", "")), waitingBook
    Exit Sub
failed:
    ShowFault Err.Description
End Sub

Public Sub StopWaiting()
    On Error Resume Next
    If waitingToken <> "" Then Application.OnTime waitingUntil, OwnMacro("XlbResume"), , False
    waitingToken = ""
End Sub

Public Function OwnMacro(ByVal macroName As String) As String
    OwnMacro = "'" & ThisWorkbook.Name & "'!" & macroName
End Function

Private Sub ShowFault(ByVal cause As String)
    Application.StatusBar = False
    MsgBox cause, vbExclamation, "xl_behavior"
End Sub

Private Sub Converse(ByVal reply As Variant, ByVal book As Object)
    Dim answer As Variant, failure As String
    Do While reply(1) <> "done"
        failure = ""
        answer = ""
        If reply(1) = "wait" Then
            failure = WaitFailure(book, CStr(reply(0)), CStr(reply(2)))
            If failure = "" Then Exit Sub
        Else
            answer = Attempt(book, CStr(reply(1)), CStr(reply(2)), CStr(reply(3)), failure)
        End If
        reply = CallPython("resume", Array(reply(0), answer, failure))
    Loop
    Application.StatusBar = False
    ShowMessage CStr(reply(2))
End Sub

' A run that nothing would come back for is ended, with this as its message.
Private Function WaitFailure(ByVal book As Object, ByVal token As String, ByVal status As String) As String
    On Error GoTo failed
    Application.StatusBar = status
    waitingUntil = Now + TimeSerial(0, 0, 1)
    Application.OnTime waitingUntil, OwnMacro("XlbResume")
    waitingToken = token
    Set waitingBook = book
    Exit Function
failed:
    WaitFailure = "The run was stopped, as Excel would not wait for it. Press the button again. Excel says: " & Err.Description
End Function

' A message box holds about 1,000 characters, so a list of problems comes in pages.
Private Sub ShowMessage(ByVal message As String)
    Dim cut As Long
    Do While Len(message) > 1000
        cut = InStrRev(message, vbLf, 1000)
        If cut = 0 Then cut = 1000
        If MsgBox(Left$(message, cut), vbOKCancel, "xl_behavior") = vbCancel Then Exit Sub
        message = Mid$(message, cut + 1)
    Loop
    If message <> "" Then MsgBox message, vbInformation, "xl_behavior"
End Sub

Private Function Attempt(ByRef book As Object, ByVal action As String, ByVal first As String, ByVal second As String, ByRef failure As String) As Variant
    Dim item As Variant, area As Object
    On Error GoTo failed
    Attempt = ""
    Select Case action
        Case "sheets"
            Attempt = SheetNames(book)
        Case "active sheet"
            Attempt = book.ActiveSheet.Name
        Case "file"
            If book.Path <> "" Then Attempt = book.FullName
        Case "date system"
            Attempt = DateSystem(book)
        Case "locate"
            Set area = Located(book, first)
            If Not area Is Nothing Then Attempt = FullAddress(area)
        Case "read"
            Attempt = CellValues(Located(book, first))
        Case "selection"
            If TypeName(Selection) <> "Range" Then Err.Raise 1003, "xl_behavior", "Select cells first."
            Attempt = FullAddress(Selection)
        Case "write"
            Located(book, first).Value = "'" & second
        Case "ask"
            Attempt = InputBox(first, "xl_behavior")
        Case "choose file"
            item = Application.GetOpenFilename()
            If VarType(item) = vbString Then Attempt = item
        Case "choose folder"
            Attempt = ChosenFolder()
        Case "import"
            ImportSheets book, first
        Case "name"
            book.Names.Add first, second
        Case "show"
            book.Activate
            book.Sheets(first).Select True
        Case "open"
            Workbooks.Open first
        Case "new"
            Set book = Workbooks.Add(first)
        Case "browse"
            book.FollowHyperlink first
        Case "recalculate"
            Set area = ActiveCell
            If area.HasArray Then Set area = area.CurrentArray
            CellFault = ""
            area.Calculate
            Attempt = CellFault
        Case "repair"
            Attempt = RepairBook(book, True)
        Case Else
            Err.Raise 1004, "xl_behavior", "The add-in file is older than its Python. Run xl-behavior install."
    End Select
    Exit Function
failed:
    failure = "Excel says: " & Err.Description
End Function

' No sheet's name can hold a slash.
Private Function SheetNames(ByVal book As Object) As String
    Dim sheet As Variant, joined As String
    For Each sheet In book.Sheets
        joined = joined & "/" & sheet.Name
    Next
    SheetNames = Mid$(joined, 2)
End Function

Private Function FullAddress(ByVal area As Object) As String
    FullAddress = "'" & Replace(area.Worksheet.Name, "'", "''") & "'!" & area.Address
End Function

' A sheet's cells from A1, a workbook name, or Sheet!Range. Nothing if it is none of these.
Private Function Located(ByVal book As Object, ByVal place As String) As Object
    Dim sheet As Object, used As Object, cut As Long, sheetName As String
    Set Located = Nothing
    On Error Resume Next
    Set sheet = book.Worksheets(place)
    cut = InStrRev(place, "!")
    If Not sheet Is Nothing Then
        Set used = sheet.UsedRange
        Set Located = sheet.Range("A1").Resize(used.Row + used.Rows.Count - 1, used.Column + used.Columns.Count - 1)
    ElseIf cut = 0 Then
        Set Located = book.Names(place).RefersToRange
    Else
        sheetName = Left$(place, cut - 1)
        ' Excel hides a leading apostrophe that is typed into a cell.
        If Left$(sheetName, 1) = "'" Then sheetName = Mid$(sheetName, 2)
        If Right$(sheetName, 1) = "'" Then sheetName = Left$(sheetName, Len(sheetName) - 1)
        Set Located = book.Worksheets(Replace(sheetName, "''", "'")).Range(Mid$(place, cut + 1))
    End If
End Function

' All sheets are copied at once, so that each chart follows its table. A failure takes them out.
Private Sub ImportSheets(ByVal book As Object, ByVal fullPath As String)
    Dim origin As Object, before As String, cause As String, hadEvents As Boolean
    before = "/" & SheetNames(book) & "/"
    hadEvents = Application.EnableEvents
    Application.EnableEvents = False
    Application.ScreenUpdating = False
    On Error Resume Next
    Set origin = Workbooks.Open(fullPath)
    If Err.Number = 0 Then origin.Worksheets.Copy , book.Sheets(book.Sheets.Count)
    If Err.Number <> 0 Then cause = "Error " & Err.Number & ". " & Err.Description
    If Not origin Is Nothing Then origin.Close False
    If cause <> "" Then DropNewSheets book, before
    Application.ScreenUpdating = True
    Application.EnableEvents = hadEvents
    On Error GoTo 0
    If cause <> "" Then Err.Raise 1005, "xl_behavior", cause
End Sub

' By name, as copies land in front of any hidden sheets at the end.
Private Sub DropNewSheets(ByVal book As Object, ByVal before As String)
    Dim i As Long
    On Error GoTo finished
    Application.DisplayAlerts = False
    For i = book.Sheets.Count To 1 Step -1
        If InStr(before, "/" & book.Sheets(i).Name & "/") = 0 Then book.Sheets(i).Delete
    Next
finished:
    Application.DisplayAlerts = True
End Sub

Private Function ChosenFolder() As String
    Dim picker As Object
    Set picker = Application.FileDialog(4) ' msoFileDialogFolderPicker
    If picker.Show() = -1 Then ChosenFolder = picker.SelectedItems.Item(1)
End Function
